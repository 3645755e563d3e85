#include "analysis/groups/prepared_design.hpp"

#include "analysis/diagnosis/diagnosis.hpp"
#include "analysis/groups/completion.hpp"
#include "analysis/groups/serial_blocks.hpp"
#include "core/base/error.hpp"
#include "core/data/dependence.hpp"
#include "core/data/support.hpp"

namespace driftmix {
namespace {

/// Each value's normal scores under its regression on the time and the covariates. That knows no groups, as it is the
/// model under which they do not differ. It is the same whatever the order of the rows.
Matrix scores_given_covariates(const Series& rows, const Columns& columns, std::uint64_t seed) {
  Matrix scores(rows.size(), rows.dim());
  for (Index j = 0; j < rows.dim(); ++j) {
    const Series one = rows.with_values({j});
    FitRequest request{.settings = {{"shape", "skewed"}}, .seed = seed, .columns = columns};
    request.columns.values = {columns.named_for(rows.dim()).values[j]};
    if (looks_discrete(one, 0)) request.columns.discrete = request.columns.values;
    Method method = find_method("smooth");
    method.infers_bounds = true;
    scores.col(j) = randomised_scores(fit(method, one, request), one, seed + static_cast<std::uint64_t>(j));
  }
  return scores;
}

}  // namespace

GroupDesign prepared_design(const Observations& data, const GroupTestOptions& options, Notes& notes) {
  const auto design_of = [&](const Observations& rows, std::optional<double> window) {
    GroupDesign design(rows, window);
    if (rows.series.has_covariates() && !design.windows.empty())
      design.compared = scores_given_covariates(design.rows, rows.columns, options.seed);
    return design;
  };
  if (leave_by_their_values(data, notes)) return design_of(completed(data, options.seed), options.window);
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
