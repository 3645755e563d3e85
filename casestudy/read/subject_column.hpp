#pragma once

#include <unordered_map>

#include "casestudy/read/records.hpp"
#include "casestudy/read/section.hpp"

namespace driftmix::cgm {

/// The cells of one column, with each distinct text stored once.
class CellCodes {
 public:
  void add(std::string_view cell);
  /// Where most cells are empty, each takes the one above it, as under a merged cell.
  void fill_down();

  [[nodiscard]] const std::vector<std::string>& texts() const { return texts_; }
  /// For each cell, its place in `texts`.
  [[nodiscard]] const std::vector<std::uint32_t>& places() const { return places_; }

 private:
  std::vector<std::string> texts_;
  std::vector<std::uint32_t> places_;
  std::unordered_map<std::string, std::uint32_t> place_of_;
};

/// Whether an id reads as a name, unlike "P017", "Subject A" and "Site North 4".
[[nodiscard]] bool is_full_name(std::string_view id);
/// Whether the ids under a heading may be people's names.
[[nodiscard]] bool are_names(const std::vector<std::string>& ids, const std::string& heading);

/// Sites number their own people, so this throws InputError if one id has rows from two.
void refuse_ids_at_two_sites(Section section);

/// Whether a column's cells nearly all differ, so that it numbers rows and not subjects.
[[nodiscard]] bool numbers_the_rows(Section section, std::size_t column);

/// The readings under each label, in time order. Empty `labels` stand for one label on all.
[[nodiscard]] std::vector<std::vector<Reading>> series_by_label(const std::vector<Reading>& readings,
                                                                const CellCodes& labels);

struct SubjectColumn {
  std::size_t column;
  CellCodes labels;
};

/// The column that separates series which run side by side, whatever it is called. `readings` are those of the rows of
/// `section` that are `kept`. Nothing means that they are one person's. Throws InputError where that is unclear.
[[nodiscard]] std::optional<SubjectColumn> find_subject_column(const Section& section, const std::vector<bool>& kept,
                                                               const std::vector<Reading>& readings);

/// Whether so many times have several values that the readings cannot be those of one sensor for each series.
[[nodiscard]] bool are_mixed(const std::vector<std::vector<Reading>>& series);

}  // namespace driftmix::cgm
