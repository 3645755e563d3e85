#pragma once

#include "cli/commands.hpp"
#include "core/io/files.hpp"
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

void print_text(const std::string& text);
void print_table(const Frame& table);

struct FormatFlags : FormatWords {
  void add_to(Command& command);
};

struct TableFlags : FormatFlags {
  std::string path;
  ColumnChoice choice;

  /// Adds the flags that say how to read the table, but not the one that names it.
  void add_to(Command& command);
  [[nodiscard]] Table table(Notes& notes) const { return Table::read(path, format(), notes); }
  [[nodiscard]] NamedSeries rows(Notes& notes) const;
  [[nodiscard]] Vector times(const std::vector<std::string>& words, const Columns& columns) const;
};

/// The data for a fit, and how to fit it.
struct FitFlags : TableFlags {
  std::string method = "node";
  std::vector<std::string> settings;
  std::string window;
  std::vector<std::string> support;
  std::string period;
  Index seed = 1;

  void add_to(Command& command, bool with_method = true);
  [[nodiscard]] Entrant entrant() const { return Entrant::built_in(method, parse_settings(settings)); }
  [[nodiscard]] const Method& estimator() const { return find_method(entrant().method); }
  [[nodiscard]] NamedSeries read(Notes& notes) const;
  [[nodiscard]] FitRequest request(const Columns& columns) const;
};

[[nodiscard]] Vector parse_numbers(const std::string& flag, const std::vector<std::string>& words);

}  // namespace driftmix::cli
