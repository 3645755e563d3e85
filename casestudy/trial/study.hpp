#pragma once

#include <filesystem>

#include "analysis/cohort/arms.hpp"
#include "casestudy/trial/analysis.hpp"
#include "casestudy/trial/study_tables.hpp"
#include "core/base/error.hpp"
#include "core/io/table.hpp"

namespace driftmix::cgm {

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
      visits{};  ///< The last is the primary one. Without any, the data chooses the windows of follow-up.

  /// From a user's words: numbers of days, or durations such as 2w. Empty ones change nothing.
  void set_periods(std::string_view window, std::string_view bivariate_window, std::string_view end);
  /// From a table like `components.csv`.
  void set_components(const Table& table);
  /// Throws InputError, naming the option, for a value out of range.
  void validate() const;
};

/// How the univariate or the bivariate analysis was run.
struct AnalysisSummary {
  std::string name;
  double window_days;
  Index windows;
  Index origin;
  std::string components;  ///< Where they came from, in words.
  CohortModel::Smoothing smoothing;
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
  [[nodiscard]] ResultFolder folder(const Json& build) const;
};

/// Runs both analyses and compares the arms; docs/cgm.md has the protocol and the tables.
[[nodiscard]] TrialStudy analyse_trial(Trial trial, const StudyOptions& options, Notes& notes);

}  // namespace driftmix::cgm
