#include "analysis/groups/prepared_design.hpp"

#include "analysis/diagnosis/z_scores.hpp"
#include "analysis/groups/completion.hpp"
#include "analysis/groups/serial_blocks.hpp"
#include "core/base/error.hpp"
#include "core/base/parallel.hpp"
#include "core/data/censoring.hpp"
#include "core/data/dependence.hpp"
#include "core/data/support.hpp"
#include "core/regression/copula_fit.hpp"

namespace driftmix {
namespace {

/// A value's normal scores under its regression on the time and the covariates. That knows no groups, as it is the
/// model under which they do not differ. It is the same whatever the order of the rows.
Vector scores_of_value(const Series& one, Columns columns, const std::string& name, std::uint64_t seed, Index place) {
  columns.values = {name};
  columns.discrete = looks_discrete(one, 0) ? columns.values : std::vector<std::string>();
  Method method = find_method("smooth");
  method.infers_bounds = true;
  const Model model = fit(method, one, {.settings = {{"shape", "skewed"}}, .seed = seed, .columns = columns});
  return randomised_scores(model, one, seed + static_cast<std::uint64_t>(place));
}

Matrix completed_scores(Series rows, const Columns& columns, std::uint64_t seed) {
  ScoreCells cells(rows.size(), rows.dim());
  parallel_for(rows.dim(), [&](Index j) {
    const Indices observed = observed_rows(rows, j);
    const Series one = rows_of_value(rows, j);
    if (one.size() == 0 || one.x.minCoeff() == one.x.maxCoeff()) return;  // It can tell no groups apart.
    cells.low(observed, j) = scores_of_value(one, columns, columns.named_for(rows.dim()).values[j], seed, j);
    cells.high(observed, j) = cells.low(observed, j);
  });
  if (cells.low.allFinite()) return cells.low;
  const Scaling range{rows.t[0], rows.t[rows.size() - 1], {}, {}};
  rows.t = rows.t.unaryExpr([&](double t) { return range.time(t); });
  return fit_copula(cells, rows, seed).completed;
}

}  // namespace

Observations with_later_visits(const Observations& data, std::uint64_t seed, Notes& notes) {
  return leave_by_their_values(data, notes) ? completed(data, seed) : data;
}

GroupDesign prepared_design(const Observations& data, const GroupTestOptions& options, Notes& notes) {
  const auto design_of = [&](const Observations& rows, std::optional<double> window) {
    GroupDesign design(rows, window);
    const bool has_gaps = count(rows.series.complete_rows()) < rows.series.size();
    if ((rows.series.has_covariates() || has_gaps) && !design.windows.empty())
      design.compared = completed_scores(design.rows, rows.columns, options.seed);
    return design;
  };
  GroupDesign design = design_of(data, options.window);
  if (dependence_of(data) != Dependence::series || design.windows.empty()) return design;
  const std::optional<SerialBlocks> blocks = SerialBlocks::of(design, {design, false, options.seed}, options.window);
  if (!blocks) return design;
  const Observations blocked = blocks->labelled(data);
  notes.push_back(
      fmt::format("about {:.1f} consecutive times say as much as one independent time, so the test takes {} stretches "
                  "of time for subjects",
                  blocks->memory, blocked.subjects.size()));
  design = design_of(blocked, blocks->window);
  design.overlap = blocks->overlap;
  return design;
}

}  // namespace driftmix
