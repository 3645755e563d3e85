#include "analysis/groups/differences.hpp"

#include "core/math/statistics.hpp"

namespace driftmix {
namespace {

Index shown_values(const GroupDesign& design) { return std::min<Index>(design.rows.dim(), 3); }

/// For each row of `seen`, the gap between a group and the rest, in standard errors under no difference.
Vector gaps_from_rest(const GroupDesign& design, const UnitMeans& seen, Index group) {
  const auto n = static_cast<double>(seen.units.size());
  const Vector member = Vector::NullaryExpr(
      count(seen.units), [&](Index i) { return design.units[seen.units[i]].group == group ? 1 : 0; });
  const double own = member.sum();
  if (own == 0 || own == n) return {};
  const Matrix centred = seen.means.colwise() - seen.means.rowwise().mean();
  const Vector variances = centred.rowwise().squaredNorm() * (own * (n - own) / n / (n - 1));
  return (centred * member).cwiseQuotient(variances.cwiseMax(1e-12).cwiseSqrt());
}

}  // namespace

Frame difference_table(const GroupDesign& design, const WindowFeatures& features, const Observations& data) {
  constexpr Index cells = 18;
  constexpr double reach = 2.25;  // In normal scores, as is the width.
  constexpr double width = 0.5;
  const Vector edges = Vector::LinSpaced(cells + 1, -reach, reach);
  const Vector middles = (edges.head(cells) + edges.tail(cells)) / 2;
  Frame table("group", "value", "t", "low", "high", "z");
  for (const GroupDesign::Window& window : design.windows) {
    for (Index j = 0; j < shown_values(design); ++j) {
      const Vector values = design.rows.x.col(j).segment(window.begin, window.size());
      const Vector ends = edges.unaryExpr([&](double score) { return sample_quantile(values, normal_cdf(score)); });
      const Matrix offsets = features.scores(window).col(j).transpose().replicate(cells, 1).colwise() - middles;
      const UnitMeans seen(design, window, (-(offsets / width).array().square() / 2).exp());
      for (Index g = 0; g < design.groups; ++g) {
        const Vector z = gaps_from_rest(design, seen, g);
        for (Index c = 0; c < z.size(); ++c)
          table.row(data.groups.names[g], data.columns.values[j], window.t, ends[c], ends[c + 1], z[c]);
      }
    }
  }
  return table;
}

Frame group_centile_table(const GroupDesign& design, const Observations& data) {
  Frame table("group", "value", "t", "rows", "p10", "p50", "p90");
  for (const GroupDesign::Window& window : design.windows) {
    std::vector<Indices> members(design.groups);
    for (Index row = window.begin; row < window.end; ++row) members[design.group_of(row)].push_back(row);
    for (Index g = 0; g < design.groups; ++g) {
      for (Index j = 0; j < shown_values(design) && !members[g].empty(); ++j) {
        const Vector values = design.rows.x(members[g], j);
        table.row(data.groups.names[g], data.columns.values[j], window.t, values.size(), sample_quantile(values, 0.1),
                  sample_quantile(values, 0.5), sample_quantile(values, 0.9));
      }
    }
  }
  return table;
}

}  // namespace driftmix
