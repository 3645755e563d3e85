#include "analysis/groups/differences.hpp"

#include <numeric>

#include "core/math/statistics.hpp"

namespace driftmix {
namespace {

/// Those of some rows of the design that have value `j`.
Vector seen_values(const GroupDesign& design, Indices rows, Index j) {
  std::erase_if(rows, [&](Index row) { return design.rows.cell(row, j) == CellKind::missing; });
  return design.rows.x(rows, j);
}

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

Frame difference_table(const GroupDesign& design, const WindowFeatures& features, const Observations& data,
                       const Indices& shown) {
  constexpr Index cells = 18;
  constexpr double reach = 2.25;  // In normal scores, as is the width.
  constexpr double width = 0.5;
  const Vector edges = Vector::LinSpaced(cells + 1, -reach, reach);
  const Vector middles = (edges.head(cells) + edges.tail(cells)) / 2;
  Frame table("group", "value", "t", "low", "high", "z");
  for (const GroupDesign::Window& window : design.windows) {
    Indices rows(window.size());
    std::iota(rows.begin(), rows.end(), window.begin);
    for (const Index j : shown) {
      const Vector values = seen_values(design, rows, j);
      if (values.size() == 0) continue;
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

Frame group_centile_table(const GroupDesign& design, const Observations& data, const Indices& shown) {
  Frame table("group", "value", "t", "rows", "p10", "p50", "p90");
  for (const GroupDesign::Window& window : design.windows) {
    std::vector<Indices> members(design.groups);
    for (Index row = window.begin; row < window.end; ++row) members[design.group_of(row)].push_back(row);
    for (Index g = 0; g < design.groups; ++g) {
      for (const Index j : shown) {
        const Vector values = seen_values(design, members[g], j);
        if (values.size() == 0) continue;
        table.row(data.groups.names[g], data.columns.values[j], window.t, values.size(), sample_quantile(values, 0.1),
                  sample_quantile(values, 0.5), sample_quantile(values, 0.9));
      }
    }
  }
  return table;
}

}  // namespace driftmix
