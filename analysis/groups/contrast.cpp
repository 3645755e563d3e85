
#include "analysis/groups/completion.hpp"
#include "analysis/groups/p_values.hpp"
#include "analysis/uncertainty/centile_bands.hpp"
#include "core/base/error.hpp"
#include "core/base/strings.hpp"
#include "core/data/covariates.hpp"
#include "core/data/dependence.hpp"
#include "core/data/dropout.hpp"
#include "core/math/statistics.hpp"
#include "core/model/fit.hpp"

namespace driftmix {
namespace {

void check_contrast(const Observations& data, const ContrastQuery& query) {
  constexpr Index most_contrasted = 100;
  check_level(query.level);
  if (data.groups.size() < 2 || data.groups.size() > most_contrasted)
    throw InputError("a contrast takes 2 to {} groups, and {} gives {}", most_contrasted, option_name("group"),
                     data.groups.size());
  if (data.series.dim() != 1)
    throw InputError("a contrast is of one value, and there are {}; choose with {}", data.series.dim(),
                     option_name("values"));
}

Vector times_of_all_groups(const Observations& data) {
  constexpr Index times = 41;
  Interval shared;
  for (const Indices& rows : data.groups.rows())
    shared = {std::max(shared.low, data.series.t(rows).minCoeff()),
              std::min(shared.high, data.series.t(rows).maxCoeff())};
  if (shared.low > shared.high) throw InputError("no time is covered by all groups");
  return Vector::LinSpaced(shared.low < shared.high ? times : 1, shared.low, shared.high);
}

/// All groups are compared at the same covariates: those that are given, and else the usual ones at that time.
std::vector<Context> shared_contexts(const Observations& data, const Vector& times, const ContrastQuery& query,
                                     Notes& notes) {
  const CovariateColumns& covariates = data.columns.covariates;
  const Vector given = parse_given(query.given, covariates);
  const Scaling range{data.series.t.minCoeff(), data.series.t.maxCoeff(), {}, {}};
  Series standard = data.series;
  standard.t = standard.t.unaryExpr([&](double t) { return range.time(t); });
  std::vector<Context> contexts;
  for (const double t : times) contexts.push_back({.t = t, .covariates = given});
  for (Index k = 0; k < given.size(); ++k) {
    if (!std::isnan(given[k]) || covariates[k].is_site()) continue;
    const Extent extent = Extent::of(standard, k, covariates[k]);
    for (Context& context : contexts) context.covariates[k] = extent.usual_cell(range.time(context.t));
    const std::string usual =
        covariates[k].is_number() ? "its median for the time" : covariates[k].word_of(extent.usual_cell(0));
    notes.push_back(fmt::format("compared the groups with '{}' at {}; {} chooses another", excerpt(covariates[k].name),
                                usual, option_name("given")));
  }
  return contexts;
}

/// The bands of several imputations as one, by Rubin's rules on each side. Those know no bounds, so the result goes no
/// further than the bands themselves.
Band combined(const std::vector<Band>& bands, double level) {
  if (bands.size() == 1) return bands[0];
  const auto draws = static_cast<double>(bands.size());
  Vector mean = Vector::Zero(bands[0].estimate.size());
  for (const Band& band : bands) mean += band.estimate / draws;
  Vector between = Vector::Zero(mean.size());
  Vector below = between;
  Vector above = between;
  Vector lowest = mean;
  Vector highest = mean;
  for (const Band& band : bands) {
    lowest = lowest.cwiseMin(band.lower);
    highest = highest.cwiseMax(band.upper);
    between += (band.estimate - mean).cwiseAbs2() / (draws - 1);
    below += (band.estimate - band.lower).cwiseAbs2() / draws;
    above += (band.upper - band.estimate).cwiseAbs2() / draws;
  }
  between *= (1 + 1 / draws) * std::pow(student_quantile((1 + level) / 2, draws - 1), 2);
  return {mean, lowest.cwiseMax(mean - (below + between).cwiseSqrt()),
          highest.cwiseMin(mean + (above + between).cwiseSqrt())};
}

}  // namespace

Frame contrast(const Method& method, const Observations& data, const FitRequest& given, const ContrastQuery& query,
               Notes& notes) {
  check_contrast(data, query);
  const FitRequest request = with_lattices(given, data.series, &notes);
  const Vector times = query.at.size() > 0 ? query.at : times_of_all_groups(data);
  const std::vector<Context> contexts = shared_contexts(data, times, query, notes);
  const Groups groups = Groups::of(data.groups);
  const std::vector<Indices> rows = groups.rows(data);
  std::vector<std::vector<Band>> bands(groups.size());
  constexpr Index imputations = 10;
  const bool is_selective = leave_by_their_values(data, notes);
  groups.each(notes, [&](Index group, Notes& own) {
    Observations part = data.select(rows[group]);
    part.series.dependence = dependence_of(data);
    const bool imputes = is_selective && FollowUp(part.series.sorted()).leavers() > 0;
    std::vector<std::vector<Band>> found(contexts.size());
    for (Index draw = 0; draw < (imputes ? imputations : 1); ++draw) {
      const Series whole =
          imputes ? completed(part, request.seed + static_cast<std::uint64_t>(draw)).series : part.series;
      const Model model = fit(method, whole, request, draw == 0 ? &own : nullptr);
      const CentileBands fitted(model, method, whole, request, query.bootstrap);
      for (Index i = 0; i < count(contexts); ++i) found[i].push_back(fitted.at(contexts[i], query.p, query.level));
    }
    for (const std::vector<Band>& draws : found) bands[group].push_back(combined(draws, query.level));
  });
  Frame table("group", "other", data.columns.time, "p", "difference", "lower", "upper");
  for (Index first = 0; first < groups.size(); ++first) {
    for (Index second = first + 1; second < groups.size(); ++second) {
      for (Index cell = 0; cell < times.size() * query.p.size(); ++cell) {
        const Index time = cell / query.p.size();
        const Index i = cell % query.p.size();
        const Band& a = bands[first][time];
        const Band& b = bands[second][time];
        const double difference = a.estimate[i] - b.estimate[i];
        table.row(groups.names[first], groups.names[second], data.columns.time_cell(times[time]), query.p[i],
                  difference, difference - std::hypot(a.estimate[i] - a.lower[i], b.upper[i] - b.estimate[i]),
                  difference + std::hypot(a.upper[i] - a.estimate[i], b.estimate[i] - b.lower[i]));
      }
    }
  }
  return table;
}

}  // namespace driftmix
