#pragma once

#include "casestudy/trial/agp.hpp"
#include "casestudy/trial/period_outcomes.hpp"
#include "casestudy/trial/windows.hpp"

// Each subject's readings are reduced once to what the analyses need, and that does not depend on any other subject.
namespace driftmix::cgm {

/// What an analysis takes for a row: a reading, a reading with its rate, or a day's curve.
enum View : Index { univariate, bivariate, daily };
inline constexpr std::array views{univariate, bivariate, daily};
inline const std::vector<std::string> view_names{"univariate", "bivariate", "daily"};

/// The metrics whose change is given for each subject, beside the weights.
inline const std::vector<std::string> response_metrics{"mean", "in_70_180"};

struct Protocol {
  std::array<Schedule, views.size()> schedules;
  std::vector<TrialVisit> visits{};
};

struct WindowRows {
  Sample whole;
  /// Only in a subject's first and last window, and in two between them. Those are enough to show how its days vary.
  std::vector<Sample> days{};
  Matrix day_metrics{};  ///< The `response_metrics` of each of those, as its column.
};
inline auto fields(WindowRows& rows) { return std::tie(rows.whole, rows.days, rows.day_metrics); }

/// A subject's windows in one view.
struct ViewSummary {
  Indices numbers;
  std::vector<double> days;  ///< That each one's rows cover.
  Ledger dropped;
};

struct SubjectSummary {
  std::array<ViewSummary, views.size()> windows;
  Vector metrics;  ///< The standard ones and those of variability, up to the end of follow-up. Empty without readings.
  PeriodOutcomes baseline;
  PeriodOutcomes follow_up;  ///< Over every later window, or at the last visit if there are any.
  std::vector<PeriodOutcomes> at_visits;
};

/// The summaries of all subjects. Their windows' rows and metrics wait on the disk.
class Summaries {
 public:
  Summaries(const StoredTrial& stored, const Protocol& protocol, const Cache& cache);

  [[nodiscard]] std::vector<WindowRows> rows(Index subject, View view) const;
  /// The standard ones, with a column for each window.
  [[nodiscard]] Matrix metrics(Index subject, View view) const;

  std::vector<SubjectSummary> subjects;
  std::map<std::string, std::array<GlucoseProfile, 2>> profiles;  ///< By arm, at baseline and in follow-up.

 private:
  struct Places {
    Scratch::Place rows;
    Scratch::Place metrics;
  };
  Scratch scratch_;
  std::vector<std::array<Places, views.size()>> places_;
};

}  // namespace driftmix::cgm
