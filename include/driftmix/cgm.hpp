#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "driftmix/cohort.hpp"
#include "driftmix/readings.hpp"

// Summaries of continuous glucose monitors, and the analysis of a trial.
namespace driftmix::cgm {

/// Night is from 00:00 to 05:59 on the wearer's clock.
enum class Hours { all, day, night };

/// What a summary covers, and the unit that it is given in.
struct Presentation {
  Hours hours = Hours::all;
  bool millimolar = false;

  /// From "all", "day" or "night", and "mg/dl" or "mmol/l". Throws InputError for other words.
  [[nodiscard]] static Presentation of(const std::string& hours, const std::string& units);

  [[nodiscard]] double in_unit(double mg_dl) const {
    return millimolar ? in_mg_dl(mg_dl, 1 / mg_dl_per_mmol_l) : mg_dl;
  }
  [[nodiscard]] const char* unit() const { return millimolar ? "mmol/L" : "mg/dL"; }
};

using Readings = std::span<const Reading>;

/// The columns `id`, `time` and `gl`.
[[nodiscard]] Frame reading_table(std::span<const Subject> subjects, const Presentation& shown = {});
/// The `id` and the standard metrics of each subject, then `wear_14_days`, whether that is `reliable`, and `mage`,
/// `modd`, `lbgi` and `hbgi`.
[[nodiscard]] Frame metric_table(const std::vector<Subject>& subjects, const Presentation& shown = {});

/// The columns `id`, `kind`, `level`, `episodes`, `per_day` and `mean_minutes`.
[[nodiscard]] Frame episode_table(const std::vector<Subject>& subjects, Hours hours = Hours::all);

/// A stretch of follow-up that a protocol names. Day 0 is the first 24 hours from a subject's start.
struct TrialVisit {
  std::string name;
  double first_day;
  double last_day;

  /// From words such as "week26=175,181". Throws InputError for a bad one, or for a name that repeats.
  [[nodiscard]] static std::vector<TrialVisit> parse(const std::vector<std::string>& words);

  /// None unless they cover `min_hours`, or 70% of a visit that is too short for that.
  [[nodiscard]] Readings readings_of(const Subject& subject, double min_hours) const;
};

/// The tables of a study; docs/cgm.md describes them.
struct TrialTables {
  Frame components{};
  Frame weights{};
  Frame window_metrics{};
  Frame metrics{};
  Frame curves{};
  Frame fit_quality{};
  Frame arm_curves{};
  Frame effects{};
  Frame densities{};
  Frame surfaces{};
  Frame traces{};
  Frame accounting{};
  Frame curve_test{};
  Frame distribution_test{};
  Frame endpoints{};
  Frame adjusted{};
  Frame sensitivity{};
  Frame agp{};
  Frame visits{};
  Frame periods{};
  Frame flow{};
  Frame baseline{};
  Frame responders{};
  Frame kinds_of_day{};
  Frame day_curves{};
  Frame outcomes{};

  [[nodiscard]] Frames by_name() const&;
  [[nodiscard]] Frames by_name() &&;
};

struct StudyOptions {
  double window_days = 7;
  double bivariate_window_days = 10;
  double min_hours = 72;
  std::optional<double> end_day{};  ///< By default 182 for JDRF, and otherwise the last reading.
  CohortOptions cohort{};
  std::array<std::optional<Components>, 2> components{};  ///< For the univariate and the bivariate analysis.
  std::vector<std::string> component_subjects{};
  std::vector<std::string> shown_subjects{};  ///< By default the best, the median and the worst change.
  std::string reference_arm{};                ///< By default one called control or the like, or else the first.
  ArmOptions arms{};
  std::vector<std::string> covariates{};  ///< Columns of the roster that effects are adjusted for.
  std::string strata{};                   ///< One within whose values subjects are permuted.
  std::optional<bool> millimolar{};       ///< The unit of the report; by default that of the readings.
  std::vector<TrialVisit>
      visits{};  ///< The last is the primary one. Without any, follow-up is every window after day 0.

  /// From a user's words: numbers of days, or durations such as 2w. Empty ones change nothing.
  void set_periods(std::string_view window, std::string_view bivariate_window, std::string_view end);
  /// From a table like `components.csv`.
  void set_components(const Table& table);
  /// Throws InputError, naming the option, for a value out of range.
  void validate() const;
};

/// How the univariate, the bivariate or the daily analysis was run.
struct AnalysisSummary {
  std::string name;
  double window_days;
  Index windows;
  Index origin;
  std::string components;  ///< Where they came from, in words.
  CurveSmoothing smoothing;
};

/// A finished study.
struct TrialStudy {
  TrialTables tables;
  std::vector<AnalysisSummary> analyses;
  std::vector<std::string> arms;  ///< The reference first.
  Index subjects;
  double end_day;
  double min_hours;
  Index least_subjects;
  std::uint64_t seed;
  bool is_jdrf;
  std::optional<SyntheticLabel> synthetic;
  std::vector<std::string> covariates{};  ///< In words.
  std::string strata{};
  Presentation shown{};

  /// What its report says about how it was run.
  [[nodiscard]] Json description() const;
  /// `build` is the provenance of the program.
  [[nodiscard]] ResultFolder folder(const Json& build) const&;
  [[nodiscard]] ResultFolder folder(const Json& build) &&;
};

/// Runs the three analyses and compares the arms; docs/cgm.md has the protocol and the tables.
[[nodiscard]] TrialStudy analyse_trial(Trial trial, const StudyOptions& options, Notes& notes);

}  // namespace driftmix::cgm
