#pragma once

#include <cmath>
#include <cstdint>
#include <filesystem>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "driftmix/data.hpp"

// Reading the exports of continuous glucose monitors.
namespace driftmix::cgm {

inline constexpr double mg_dl_per_mmol_l = 18.016;

/// The rounding drops the noise of the conversion.
[[nodiscard]] inline double in_mg_dl(double value, double factor = mg_dl_per_mmol_l) {
  return std::round(value * factor * 1e6) / 1e6;
}

struct Reading {
  std::int64_t time;  ///< Whole seconds since 1970-01-01, on the wearer's clock.
  double glucose;     ///< mg/dL

  auto operator<=>(const Reading&) const = default;  // NOLINT(modernize-use-nullptr): it misreads the 0 of <=>.
};

struct Subject {
  std::string id;
  /// In the order in which they were taken, without repeats. The time goes back only where a file shows that the clock
  /// did.
  std::vector<Reading> readings;
  std::string arm{};
  std::optional<std::int64_t> start{};  ///< Day 0, from the roster.
  bool millimolar = false;              ///< Some readings were in mmol/L, whose limits for the ranges differ a little.
  std::map<std::string, std::string> roster_cells{};  ///< By heading. No output shows one unless it is asked for.
};

/// How many rows were left out, by reason.
using Ledger = std::map<std::string, Index>;

/// How a synthetic trial was generated.
struct SyntheticLabel {
  double ratio;  ///< Treatment multiplies glucose by this.
  std::uint64_t seed;
};

struct Trial {
  std::vector<Subject> subjects;  ///< By id, with numbers in numeric order.
  Index rows = 0;                 ///< Every one is either a reading of a subject, or in `dropped`.
  Ledger dropped{};
  bool has_roster = false;
  bool is_jdrf = false;
  std::optional<SyntheticLabel> synthetic{};
  std::vector<std::string> without_readings{};  ///< Ids that only the roster has.
};

using Column = std::optional<std::size_t>;

/// What a user says of a table: a heading or a column's number for `id`, `time`, `glucose`, `date`, `kind`, `unit`,
/// `offset`, or a roster's `arm` and `start`. `id` and `kind` may be "none", and `reading` is the kind to keep.
struct ColumnNames {
  std::map<std::string, std::string> of_role{};

  /// From words such as "id=Patient". Throws InputError for any other form or role.
  [[nodiscard]] static ColumnNames parse(const std::vector<std::string>& words);
  [[nodiscard]] bool has(const std::string& role) const { return of_role.contains(role); }
  [[nodiscard]] bool is_none(const std::string& role) const;
  /// Nothing if the role has no name, or the headings lack it.
  [[nodiscard]] Column find(const std::string& role, const std::vector<std::string>& headings) const;
};

struct ReadOptions {
  TableFormat format{};
  std::optional<double> to_mg_dl{};  ///< For files that do not name their unit.
  ColumnNames columns{};
};

struct TrialFiles {
  std::vector<std::filesystem::path> paths;  ///< Files, and folders to search.
  std::filesystem::path roster{};            ///< By default, any roster among `paths` is used.
  ReadOptions options{};
  bool skip_crossover = false;                ///< Leave out JDRF's files from after the controls received CGM.
  std::vector<std::string> subjects{};        ///< Keep only these ids.
  std::vector<Document> documents{};          ///< Exports that are already in memory.
  std::optional<Document> roster_document{};  ///< In place of `roster`.
  std::vector<FramePtr> frames{};             ///< Tables of readings with typed columns.
  FramePtr roster_frame{};                    ///< In place of `roster`.
  /// Whether one id in several folders is one person, as in those of visits, or several, as in those of sites. By
  /// default the readings, the roster or the folders' names must show it.
  std::optional<bool> folders_share_people{};
};

/// Reads every export, and accounts for every row. A file that is named must be readable; in a folder, files that are
/// no CGM data are skipped with a note. Ids never come from cells or file names that could hold a person's name.
[[nodiscard]] Trial read_trial(const TrialFiles& files, Notes& notes);

}  // namespace driftmix::cgm
