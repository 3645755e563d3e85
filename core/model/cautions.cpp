#include "core/model/cautions.hpp"

#include <set>

#include "core/base/error.hpp"
#include "core/base/strings.hpp"
#include "core/data/censoring.hpp"
#include "core/data/natural_bounds.hpp"
#include "core/data/snapshots.hpp"
#include "core/data/support.hpp"
#include "core/distributions/cell_probability.hpp"

namespace driftmix {

void note_far_rows(const Series& sorted, const Scaling& units, const Columns& columns, Notes& notes) {
  constexpr Index most_shown = 3;
  const Indices far = far_rows(group_automatically(sorted));
  std::vector<std::string> shown;
  for (Index k = 0; k < std::min(count(far), most_shown); ++k) {
    Index j = 0;
    units.standardise(sorted.x.row(far[k])).row(0).cwiseAbs().maxCoeff(&j);
    const std::string name = sorted.dim() > 1 ? fmt::format(" in '{}'", excerpt(columns.values[j])) : "";
    shown.push_back(fmt::format("{}{} at {}", sorted.x(far[k], j), name, columns.format_time(sorted.t[far[k]])));
  }
  if (far.empty()) return;
  notes.push_back(
      fmt::format("{} row(s) lie far from the rest, such as {}; if that marks a missing value, leave it empty",
                  far.size(), fmt::join(shown, "; ")));
}

void note_crowded_ends(const Series& rows, const FitRequest& request, Notes& notes) {
  ValueNotes found(&notes);
  for (Index j = 0; j < rows.dim(); ++j) {
    const Vector values = rows.x(exact_rows(rows, j), j);
    const Interval ends = crowded_ends(values);
    if (!ends.is_bounded() || (!request.support.empty() && request.support[j])) continue;
    const std::string& name = request.columns.values[j];
    const Index on_them = (values.array() == ends.low || values.array() == ends.high).count();
    found.add(name, fmt::format("{} rows of '{}' sit on a floor or a ceiling; {} makes it a bound with a point mass",
                                on_them, name, option_name("support", name + "=" + ends.text())));
  }
}

void note_unmeasured(const Series& sorted, const Columns& columns, Notes& notes) {
  constexpr Index least_cells = 20;
  constexpr Index rows_per_unseen = 5;
  ValueNotes few(&notes);
  ValueNotes brief(&notes);
  ValueNotes absent(&notes);
  for (Index j = 0; j < sorted.dim(); ++j) {
    const Indices seen = observed_rows(sorted, j);
    if (seen.empty() || count(seen) == sorted.size()) continue;
    const std::string name = excerpt(columns.values[j]);
    const auto [first, last] = std::pair(sorted.t[seen.front()], sorted.t[seen.back()]);
    if (count(seen) < least_cells) few.add(name, fmt::format("warning: only {} rows have '{}'", seen.size(), name));
    if (rows_per_unseen * (sorted.t.array() < first || sorted.t.array() > last).count() > sorted.size())
      brief.add(name, fmt::format("warning: '{}' was measured only from {} to {}, so elsewhere it is extrapolated",
                                  name, columns.format_time(first), columns.format_time(last)));
    for (Index k = 0; k < sorted.covariates.cols(); ++k) {
      const CovariateColumn& covariate = columns.covariates[k];
      if (covariate.is_number() || covariate.is_site()) continue;
      const Vector cells = sorted.covariates(seen, k);
      const std::set<double> levels(cells.begin(), cells.end());
      const auto all = sorted.covariates.col(k);
      const auto other = std::find_if(all.begin(), all.end(), [&](double cell) { return !levels.contains(cell); });
      if (other != all.end())
        absent.add(name, fmt::format("warning: '{}' was never measured where '{}' is '{}', so there it is a guess",
                                     name, excerpt(covariate.name), excerpt(covariate.word_of(*other))));
    }
  }
}

void note_selective_dropout(const Series& sorted, Notes& notes) {
  if (!sorted.has_covariates() || sorted.dependence != Dependence::subjects_who_leave) return;
  notes.emplace_back(
      "who leaves depends on the last value, so the effects are among those who are still seen; `contrast` compares "
      "groups as if nobody had left");
}

void note_lattice(const std::string& name, const Lattice& lattice, ValueNotes& notes) {
  if (lattice.spacing() == 1 && lattice.ends == Interval{0, HUGE_VAL}) return;
  notes.add(name, fmt::format("took '{}' to go from {} to {} in steps of {}; {} sets those ends", name,
                              lattice.ends.low, lattice.ends.high, lattice.spacing(), option_name("support")));
}

void note_few_values(const Series& rows, const Columns& columns, Notes& notes) {
  ValueNotes found(&notes);
  for (Index j = 0; j < rows.dim(); ++j) {
    if (columns.is_discrete(j) || !looks_discrete(rows, j)) continue;
    found.add(columns.values[j], fmt::format("'{}' has few distinct values; if they are counts or scores, give {}",
                                             columns.values[j], option_name("discrete", columns.values[j])));
  }
}

void note_impossible_mass(const Model& model, const Series& sorted, const GivenSupport& given, Notes& notes) {
  constexpr Index times = 15;
  constexpr double tolerated = 0.01;
  Support bounds;
  for (Index j = 0; j < sorted.dim(); ++j)
    bounds.push_back(given.empty() || !given[j] ? natural_bounds(sorted.x.col(j)) : Interval{});
  if (std::ranges::none_of(bounds, &Interval::is_bounded)) return;

  // The worst share beyond each coordinate's lower and higher bound.
  Vector below = Vector::Zero(sorted.dim());
  Vector above = below;
  for (Index k = 0; k < times; ++k) {
    const DistributionPtr all = model.at(sorted.t[k * (sorted.size() - 1) / (times - 1)]);
    for (const Index j : indices_where(sorted.dim(), [&](Index own) { return bounds[own].is_bounded(); })) {
      const DistributionPtr own = marginal(all, {j});
      below[j] = std::max(below[j], level_at(*own, std::nextafter(bounds[j].low, -HUGE_VAL)));
      above[j] = std::max(above[j], 1 - level_at(*own, bounds[j].high));
    }
  }
  ValueNotes found(&notes);
  for (Index j = 0; j < sorted.dim(); ++j) {
    if (std::max(below[j], above[j]) <= tolerated) continue;
    const std::string& name = model.columns().values[j];
    const Interval suggested{bounds[j].low, above[j] > tolerated ? bounds[j].high : HUGE_VAL};
    const std::string where =
        below[j] > above[j] ? fmt::format("below {}", bounds[j].low) : fmt::format("above {}", bounds[j].high);
    found.add(
        name,
        fmt::format(
            "warning: the model puts up to {:.0f}% of '{}' {}, where no row lies; if that is impossible, give {}",
            100 * std::max(below[j], above[j]), name, where, option_name("support", name + "=" + suggested.text())));
  }
}

}  // namespace driftmix
