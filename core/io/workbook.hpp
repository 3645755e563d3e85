#pragma once

#include <map>

#include "core/io/archive.hpp"

namespace driftmix {

/// An Excel workbook (ECMA-376, .xlsx), whose sheets are read as CSV. Its archive must outlive it.
class Workbook {
 public:
  struct Sheet {
    std::string name;
    std::string part;  ///< Its file in the archive.
    bool hidden;
  };
  /// What a number's format shows it as.
  enum class Shown { number, date, clock, duration };

  [[nodiscard]] static bool is_in(const Archive& archive);
  explicit Workbook(const Archive& archive);

  [[nodiscard]] const std::vector<Sheet>& sheets() const { return sheets_; }
  /// Commas part the cells, and lines keep the numbers of the rows. Only text is in quotes, and each other
  /// type has a spelling of its own. A formula is its stored result, and a merged cell stands in all its rows.
  [[nodiscard]] std::string csv(const Sheet& sheet) const;

 private:
  void read_strings(const std::string& part);
  void read_styles(const std::string& part);
  /// The last row of each merged cell that has several, by its first row and column.
  [[nodiscard]] std::map<std::pair<std::ptrdiff_t, std::ptrdiff_t>, std::ptrdiff_t> merged_cells(
      std::string_view xml) const;
  /// `type` and `style` are the cell's attributes, and `value` its text.
  [[nodiscard]] std::string cell_text(const std::string& type, const std::string& style,
                                      const std::string& value) const;

  const Archive& archive_;
  std::vector<Sheet> sheets_;
  std::vector<std::string> strings_;
  std::vector<Shown> styles_;
  bool counts_from_1904_ = false;
};

}  // namespace driftmix
