#pragma once

#include <memory>

#include "cli/commands.hpp"
#include "core/io/series_file.hpp"
#include "harness/study/study.hpp"

// Groups of flags that several commands share.
namespace driftmix::cli {

/// Prints notes when it goes out of scope, so that they also come before an error.
class Narrator {
 public:
  Narrator() = default;
  Narrator(const Narrator&) = delete;
  Narrator& operator=(const Narrator&) = delete;
  ~Narrator() { flush(); }
  void flush();

  Notes notes;
};

void print_table(const std::string& table);
/// Throws InputError if writing `out` would destroy one of `inputs`.
void refuse_overwriting(const std::string& out, const std::vector<std::string>& inputs);

struct FormatFlags {
  std::string encoding;
  std::string delimiter;
  std::string decimal;
  std::string date_order;

  void add_to(Command& command);
  [[nodiscard]] TableFormat format() const;
};

struct TableFlags : FormatFlags {
  std::string path;
  ColumnChoice choice;

  /// Adds the flags that say how to read the table, but not the one that names it.
  void add_to(Command& command);
  [[nodiscard]] Table table(Notes& notes) const { return Table::read(path, format(), notes); }
  [[nodiscard]] Vector times(const std::vector<std::string>& words, const Columns& columns) const;
};

/// The data for a fit, and how to fit it.
struct FitFlags : TableFlags {
  std::string method = "node";
  std::vector<std::string> settings;
  std::string window;
  Index seed = 1;

  void add_to(Command& command, bool with_method = true);
  [[nodiscard]] Entrant entrant() const { return Entrant::built_in(method, parse_settings(settings)); }
  [[nodiscard]] NamedSeries read(Notes& notes) const;
  [[nodiscard]] FitRequest request(const Columns& columns) const;
};

/// A stretch of time: a number, or for dates also a duration such as 12h.
[[nodiscard]] std::optional<double> parse_width(const std::string& flag, const std::string& text,
                                                const Columns& columns);
[[nodiscard]] Vector parse_numbers(const std::string& flag, const std::vector<std::string>& words);

}  // namespace driftmix::cli
