#include <algorithm>

#include "core/base/error.hpp"
#include "core/simd/kernels.hpp"
#include "methods/moving/robust.hpp"
#include "methods/moving/settings.hpp"
#include "methods/moving/shrinkage.hpp"

namespace driftmix {
namespace {

using moving::mixture_of;

constexpr Index finest_times = 400;
constexpr Index most_moments = 2000000;  // Times, by the entries of a covariance.
constexpr Effort last_effort{60, 1e-5};
constexpr double minor_weight = 0.1;

/// How a fit to some rows divides other rows among its components.
Matrix shares_under(const MovingMixture& mixture, const Snapshots& data) {
  Matrix odds(data.rows.size(), count(mixture.tracks));
  for (Index i = 0; i < data.size(); ++i) {
    const std::vector<GaussianGroup> groups = mixture.components(data.times[i]);
    for (Index s = 0; s < odds.cols(); ++s)
      odds.col(s).segment(data.bounds[i], data.length(i)) = GaussianMixture({groups[s]}).logpdf(data.x(i));
  }
  Vector totals(odds.rows());
  simd::normalise_rows(odds, data.rows.w.data(), totals.data());
  return odds;
}

/// Drops the components that never reach a tenth of the weight, which a robust fit counts as contamination.
void drop_minor_components(MovingMixture& mixture, const Vector& times) {
  Vector peak = Vector::Zero(count(mixture.tracks));
  for (const double t : times) peak = peak.cwiseMax(GaussianMixture(mixture.components(t)).weights());
  for (Index s = peak.size() - 1; s >= 0; --s) {
    if (peak[s] < std::min(minor_weight, peak.maxCoeff() / 2)) mixture.tracks.erase(mixture.tracks.begin() + s);
  }
}

/// EM on about `most_rows` of the rows, at no more than `times` times.
MovingEm stage(const Problem& problem, const MovingSettings& settings, Index times, Index most_rows) {
  const Series& rows = problem.all.rows;
  const Index finest = std::max<Index>(most_moments / (rows.dim() * rows.dim()), 16);
  const double share = static_cast<double>(most_rows) / static_cast<double>(rows.size());
  Rng rng(problem.seed, "search rows");
  return {group_by_count(rows, std::min(times, finest)).thinned(share, rng), settings};
}

/// The wide search needs only a sample, on a coarse grid of times. A narrow one then sees more rows.
std::pair<MovingEm, SearchResult> search_samples(const Problem& problem, const MovingSettings& settings) {
  constexpr Index times = 48;
  constexpr Index wide_rows = 6000;
  MovingEm wide = stage(problem, settings, times, wide_rows);
  SearchResult rough = search_mixture(wide, problem.seed);
  if (problem.all.rows.size() <= wide_rows) return {std::move(wide), std::move(rough)};
  MovingEm narrow = stage(problem, settings, times, 4 * wide_rows);
  SearchResult found =
      search_mixture(narrow, problem.seed + 1, shares_under(mixture_of(rough.state, wide.menu()), narrow.data()));
  found.starts += rough.starts;
  return {std::move(narrow), std::move(found)};
}

/// The mixture of `state`, after a last EM on all rows and finer times if the search did not see them.
MovingMixture finish(const Problem& problem, const MovingEm& searched, MovingState& state) {
  const auto shrunk = [](const MovingEm& em, MovingState last) {
    shrink_paths(em, last);
    return mixture_of(last, em.menu());
  };
  MovingMixture mixture = shrunk(searched, state);
  const Index rows = problem.all.rows.size();
  if (searched.data().rows.size() == rows && !searched.data().pooled()) return mixture;
  const MovingEm whole = stage(problem, searched.settings(), finest_times, rows);
  MovingState refined = whole.start(shares_under(mixture, whole.data()), Opening::free);
  whole.run(refined, last_effort);
  return std::isfinite(refined.score) ? shrunk(whole, state = refined) : mixture;
}

Fit fit_moving(const Problem& problem, const Options& options) {
  const MovingSettings settings = moving::settings_from(options, problem.all.rows.w.sum(), problem.variance_floor);
  if (settings.components > problem.all.rows.size()) {
    throw InputError("{} components need more rows than {}", *settings.components, problem.all.rows.size());
  }
  auto [em, found] = search_samples(problem, settings);
  MovingMixture mixture = finish(problem, em, found.state);
  if (settings.background) {
    if (!settings.components) drop_minor_components(mixture, em.data().times);
    mixture = refine_by_mmd(mixture, em.data(), options.real("bandwidth"));
  }
  return {std::make_shared<MovingMixture>(mixture), moving::report(options, settings, found, mixture)};
}

const Registration registration{
    {.name = "moving",
     .summary = "A Gaussian mixture whose weights, means and covariances are smooth functions of time.",
     .options = {{"components", "Number of Gaussians", OptionSpec::integer, "auto", 1, 200},
                 {"max_components", "Most Gaussians that the search may use", OptionSpec::integer, "20", 1, 200},
                 {.name = "covariance",
                  .help = "Shape of the components; 'factor' is a sphere stretched along a few directions",
                  .kind = OptionSpec::choice,
                  .fallback = "auto",
                  .choices = {"full", "factor", "diagonal", "spherical"}},
                 {.name = "means",
                  .help = "'fixed' holds the means still, as the paper does",
                  .kind = OptionSpec::choice,
                  .fallback = "free",
                  .choices = {"free", "fixed"}},
                 {"penalty", "Deviance charged per parameter: 2 is AIC, log(rows) is BIC; larger is smoother",
                  OptionSpec::real, "auto", 0.1, 1e6},
                 {.name = "loss",
                  .help = "'mmd' is robust to outliers",
                  .kind = OptionSpec::choice,
                  .fallback = "likelihood",
                  .choices = {"likelihood", "mmd"}},
                 {"bandwidth", "For loss=mmd: kernel width, relative to the components' own widths", OptionSpec::real,
                  "1", 0.01, 100}},
     .fit = fit_moving,
     .load = MovingMixture::load,
     .needs_snapshots = false}};

}  // namespace
}  // namespace driftmix
