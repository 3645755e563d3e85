#include "analysis/scoring/holdout.hpp"

#include "core/model/background.hpp"
#include "core/wrappers/rounded.hpp"

namespace driftmix {
namespace {

Series load_rows(const Json& saved, Index dim) {
  const Vector t = load_vector(saved, "t", any_size);
  Series rows(t, load_matrix(saved, "x", t.size(), dim), load_vector(saved, "w", t.size()));
  rows.subject = saved.at("subject").get<Indices>();
  rows.weight_kind = saved.contains("relative") ? WeightKind::relative : WeightKind::counts;
  if (saved.contains("dependence")) rows.dependence = saved["dependence"].get<Dependence>();
  if (saved.contains("covariates")) rows.covariates = load_matrix(saved, "covariates", t.size());
  if (!saved.contains("cells")) return rows;
  const std::vector<CellKind> cells = saved["cells"];
  expect(count(cells) == rows.x.size(), "'cells' has the wrong length");
  rows.cells = Eigen::Map<const CellKinds>(cells.data(), rows.size(), dim);
  return rows;
}

Json save_support(const GivenSupport& support) {
  Json saved = Json::array();
  for (const auto& interval : support) saved.push_back(interval ? save_interval(*interval) : Json());
  return saved;
}

GivenSupport load_support(const Json& saved) {
  GivenSupport support;
  for (const Json& interval : saved)
    support.push_back(interval.is_null() ? std::nullopt : std::optional(load_interval(interval)));
  return support;
}

FitRequest load_request(const Json& saved) {
  FitRequest request{.seed = saved.at("seed")};
  request.columns.time = saved.at("time");
  request.columns.values = saved.at("values");
  request.columns.dated = saved.at("dated");
  request.columns.clock = saved.at("clock");
  load_roles(saved, request.columns);
  for (const Json& entry : saved.value("lattices", Json::array()))
    request.lattices[entry.at(0)] = load_lattice(entry.at(1));
  if (saved.contains("window")) request.window = saved.at("window").get<double>();
  if (saved.contains("period")) request.period = saved.at("period").get<double>();
  request.support = load_support(saved.at("support"));
  if (saved.contains("measure")) request.measure = Measure{load_support(saved["measure"]), saved.at("faces")};
  return request;
}

}  // namespace

Json save_rows(const Series& rows) {
  Json saved{
      {"t", save_vector(rows.t)}, {"x", save_matrix(rows.x)}, {"w", save_vector(rows.w)}, {"subject", rows.subject}};
  if (!rows.has_counts()) saved["relative"] = true;
  if (rows.dependence) saved["dependence"] = *rows.dependence;
  if (rows.has_covariates()) saved["covariates"] = save_matrix(rows.covariates);
  if (!rows.is_exact()) saved["cells"] = std::vector(rows.cells.data(), rows.cells.data() + rows.cells.size());
  return saved;
}

Json save_request(const FitRequest& request) {
  Json saved{
      {"seed", request.seed},           {"time", request.columns.time},   {"values", request.columns.values},
      {"dated", request.columns.dated}, {"clock", request.columns.clock}, {"support", save_support(request.support)}};
  Columns roles = request.columns;
  roles.subject.clear();  // No fit depends on that name.
  save_roles(roles, saved);
  for (const auto& [name, lattice] : request.lattices)
    saved["lattices"].push_back(Json::array({name, save_lattice(lattice)}));
  if (request.window) saved["window"] = *request.window;
  if (request.period) saved["period"] = *request.period;
  if (request.measure)
    saved.update({{"measure", save_support(request.measure->support)}, {"faces", request.measure->faces}});
  return saved;
}

Json Holdout::save() const {
  Json saved{{"train", save_rows(train)}, {"test", save_rows(test)},   {"request", save_request(request)},
             {"unit", save_vector(unit)}, {"left_out", Json::array()}, {"scores_rows", scores_rows},
             {"charted", is_charted}};
  for (const LeftOutTime& own : left_out) saved["left_out"].push_back({own.time, own.forecast, own.rows});
  if (others.size() > 0) saved["others"] = save_rows(others);
  if (draws) saved["draws"] = *draws;
  return saved;
}

Holdout Holdout::load(const Json& saved) {
  const Vector unit = load_vector(saved, "unit", any_size);
  Holdout holdout{load_rows(saved.at("train"), unit.size()), load_rows(saved.at("test"), unit.size()),
                  load_request(saved.at("request")), unit};
  for (const Json& own : saved.at("left_out")) holdout.left_out.push_back({own.at(0), own.at(1), own.at(2)});
  if (!holdout.left_out.empty()) holdout.left_out_time = holdout.left_out[0].time;
  holdout.scores_rows = saved.at("scores_rows");
  holdout.is_charted = saved.at("charted");
  if (saved.contains("others")) holdout.others = load_rows(saved.at("others"), unit.size());
  if (saved.contains("draws")) holdout.draws = saved.at("draws").get<Index>();
  return holdout;
}

}  // namespace driftmix
