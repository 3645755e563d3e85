#pragma once

#include "core/base/flags.hpp"
#include "core/io/csv_reader.hpp"
#include "core/io/series_file.hpp"
#include "driftmix/assess.hpp"

namespace driftmix {

/// All that a user says about some data: where it is, how to read it, and what is known of it. Each step of its
/// description adds the flags of some fields, and a command takes the steps that it has a use for.
struct DataRequest {
  std::filesystem::path path{};
  FormatWords format{};
  ColumnChoice columns{};
  std::string window{};
  std::string period{};
  std::vector<std::string> support{};
  std::string fold{};  ///< The column of folds.
  std::optional<Index> folds{};
  std::optional<Index> left_out{};
  std::string weight_kind{};
  FramePtr frame{};  ///< In place of `path`.
  std::vector<std::string> left_out_times{};
  std::optional<Index> draws{};
  std::string distance_units = "standard";
  bool series = false;
  bool independent = false;

  Flags& describe_source(Flags& flags, const std::string& name, const std::string& help);
  /// The time and the values, and how the table is written.
  void describe_table(Flags& flags);
  /// How the rows depend on one another, and their weights.
  void describe_rows(Flags& flags);
  void describe_window(Flags& flags);
  void describe_covariates(Flags& flags);
  /// All that a fit takes, but the source.
  void describe_fit(Flags& flags);
  void describe_folds(Flags& flags);

  [[nodiscard]] bool has_source() const { return frame || !path.empty(); }
  [[nodiscard]] Table table(Notes& notes) const;
  /// The rows of `table`, as `settled`.
  [[nodiscard]] Observations read(Notes& notes) const;
  /// A copy that also reads the rows that lack some values, as a fit can use those.
  [[nodiscard]] DataRequest with_partial_rows() const;
  /// Decides how the rows of `source` depend on one another and what their weights are, and gives the rows that those
  /// stand for. Throws InputError where neither the flags nor the table tell.
  [[nodiscard]] Observations settled(Observations data, const Table& source, Notes& notes) const;
  /// For data with these columns. It has no settings.
  [[nodiscard]] FitRequest fit_request(const Columns& of_data, std::uint64_t seed) const;
  [[nodiscard]] CrossValidation holdouts(const Observations& data, std::uint64_t seed) const;
};

/// The flags that say how a file is written, where its content does not settle that.
void describe_format(Flags& flags, FormatWords& format);

}  // namespace driftmix
