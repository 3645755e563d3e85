#include "core/model/subject_curves.hpp"

namespace driftmix {

SubjectCurves SubjectCurves::of_group(const std::string& group) const {
  SubjectCurves own{.column = column, .range = range};
  for (std::size_t s = 0; s < names.size(); ++s) {
    if (curves[s].group != group) continue;
    own.names.push_back(names[s]);
    own.curves.push_back(curves[s]);
  }
  return own;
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
