#include "analysis/groups/subject_curves.hpp"

#include <set>

#include "analysis/cohort/cohort.hpp"

namespace driftmix {

SubjectCurves SubjectCurves::of(const CohortModel& cohort, const std::vector<CohortWindow>& windows,
                                const NamedSeries& data, const Scaling& range) {
  std::map<Index, std::vector<double>> times_of;
  for (const CohortWindow& window : windows) {
    std::vector<double>& times = times_of[window.subject];
    if (!times.empty()) times.push_back((times.back() + window.t) / 2);
    times.push_back(window.t);
  }
  const std::vector<Indices> rows_of = data.subjects.rows();
  SubjectCurves result{.column = data.subjects.column, .range = range};
  for (const auto& [subject, times] : times_of) {
    std::set<Index> groups;
    for (std::size_t i = 0; i < rows_of[subject].size() && !data.groups.empty(); ++i)
      groups.insert(data.groups.of_row[rows_of[subject][i]]);
    Curve curve{groups.size() == 1 ? data.groups.names[*groups.begin()] : "", to_vector(times),
                Matrix(cohort.components().size(), count(times))};
    for (Index i = 0; i < count(times); ++i) curve.weights.col(i) = cohort.curve(subject, times[i]).value();
    result.names.push_back(data.subjects.names[subject]);
    result.curves.push_back(std::move(curve));
  }
  return result;
}

Json SubjectCurves::save() const {
  Json list = Json::array();
  for (std::size_t s = 0; s < names.size(); ++s) {
    list.push_back({{"name", names[s]},
                    {"group", curves[s].group},
                    {"times", save_vector(curves[s].times)},
                    {"weights", save_matrix(curves[s].weights.transpose())}});
  }
  return {{"column", column}, {"range", {range.start, range.end}}, {"curves", list}};
}

SubjectCurves SubjectCurves::load(const Json& saved) {
  const Vector ends = load_vector(saved, "range", 2);
  expect(ends[0] <= ends[1] && std::isfinite(ends[1] - ends[0]), "the subjects' range of times is out of order");
  SubjectCurves result{.column = saved.at("column"), .range = {ends[0], ends[1], {}, {}}};
  for (const Json& own : saved.at("curves")) {
    const Vector times = load_times(own, "times");
    const Index components = result.curves.empty() ? any_size : result.curves[0].weights.rows();
    const Matrix weights = load_matrix(own, "weights", times.size(), components).transpose();
    for (Index i = 0; i < times.size(); ++i) expect_simplex(weights.col(i));
    result.names.push_back(own.at("name"));
    result.curves.push_back({own.at("group"), times, weights});
  }
  return result;
}

}  // namespace driftmix
