#include "methods/moving.hpp"

#include <algorithm>

#include "core/base/error.hpp"
#include "core/data/dependence.hpp"
#include "core/data/snapshots.hpp"
#include "core/math/statistics.hpp"
#include "core/simd/kernels.hpp"
#include "methods/moving/robust.hpp"
#include "methods/moving/settings.hpp"
#include "methods/moving/shrinkage.hpp"

namespace driftmix {
namespace {

using moving::mixture_of;

constexpr Index finest_times = 400;
constexpr Index quick_times = 128;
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
  const MovingEm whole =
      stage(problem, searched.settings(), searched.settings().is_quick ? quick_times : finest_times, rows);
  const auto refined_from = [&](Opening opening) {
    MovingState own = whole.start(shares_under(mixture, whole.data()), opening);
    whole.run(own, last_effort);
    return own;
  };
  MovingState refined = refined_from(Opening::free);
  if (state.size() == 1) refined = std::ranges::min(refined, refined_from(Opening::flexible), {}, &MovingState::score);
  return std::isfinite(refined.score) ? shrunk(whole, state = refined) : mixture;
}

Problem without_rows(const Problem& problem, const Indices& left_out) {
  Indices kept;
  for (Index row = 0; row < problem.all.rows.size(); ++row) {
    if (!std::ranges::binary_search(left_out, row)) kept.push_back(row);
  }
  return {.all = problem.all.select(kept), .variance_floor = problem.variance_floor, .seed = problem.seed};
}

/// Adds a wide, still component that takes the share of the far rows at every time.
void add_far_component(MovingMixture& mixture, const Series& rows, const Indices& far) {
  const Series own = rows.select(far);
  const Vector variances = weighted_mean(own.x.cwiseAbs2(), own.w).array() + 1;
  const double odds = own.w.sum() / (rows.w.sum() - own.w.sum());
  // The other weights are a softmax, so this one must follow the log of their total.
  const Vector times = Vector::LinSpaced(finest_times + 1, 0, 1);
  Matrix logits(times.size(), count(mixture.tracks));
  for (Index s = 0; s < logits.cols(); ++s)
    logits.col(s) = times.unaryExpr([&](double t) { return mixture.tracks[s].log_weight(t)[0]; });
  Track& track = mixture.tracks.emplace_back();
  track.mean.coefficients = Vector::Zero(rows.dim());
  track.log_weight.basis.degree = 1;
  track.log_weight.basis.knots = times.segment(1, times.size() - 2);
  track.log_weight.coefficients = log_sum_of_rows(logits).transpose().array() + std::log(odds);
  track.log_scale.coefficients = Vector::Zero(1);
  track.shape.coefficients = Matrix(variances.asDiagonal()).reshaped();
}

Fit fit_near_rows(const Problem& problem, const Options& options) {
  const double dependence = design_effect(problem.all.rows);
  const MovingSettings settings =
      moving::settings_from(options, problem.all.rows.w.sum(), dependence, problem.variance_floor);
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

/// A single far row would set the variance that every component is drawn towards, so such rows get one of their own.
Fit fit_moving(const Problem& problem, const Options& options) {
  const Indices far = far_rows(problem.all);
  if (far.empty()) return fit_near_rows(problem, options);
  if (options.text("loss") == "mmd") return fit_near_rows(without_rows(problem, far), options);
  const bool counted = options.is_set("components");
  if (counted && options.integer("components") == 1) return fit_near_rows(problem, options);
  const Options near =
      counted ? options.with("components", std::to_string(options.integer("components") - 1)) : options;
  Fit fit = fit_near_rows(without_rows(problem, far), near);
  MovingMixture mixture = dynamic_cast<const MovingMixture&>(*fit.process);
  add_far_component(mixture, problem.all.rows, far);
  fit.report.options["components"] = std::to_string(mixture.tracks.size());
  return {std::make_shared<MovingMixture>(mixture), fit.report};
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
                 {"penalty", "Deviance per parameter: 2 is AIC, log(rows) is BIC; larger is smoother", OptionSpec::real,
                  "auto", 0.1, 1e6},
                 {"caution", "Multiplies the penalty that is chosen from the rows and their dependence",
                  OptionSpec::real, "1", 0.01, 1e4},
                 {.name = "loss",
                  .help = "'mmd' is robust to outliers",
                  .kind = OptionSpec::choice,
                  .fallback = "likelihood",
                  .choices = {"likelihood", "mmd"}},
                 {.name = "jumps",
                  .help = "'none' keeps every curve continuous",
                  .kind = OptionSpec::choice,
                  .fallback = "allowed",
                  .choices = {"allowed", "none"}},
                 {.name = "search",
                  .help = "'quick' stops sooner, which is enough for a member of an average",
                  .kind = OptionSpec::choice,
                  .fallback = "thorough",
                  .choices = {"thorough", "quick"}},
                 {"bandwidth", "For loss=mmd: kernel width, relative to the components' own widths", OptionSpec::real,
                  "1", 0.01, 100}},
     .fit = fit_moving,
     .load = MovingMixture::load,
     .needs_snapshots = false}};

}  // namespace

const Method& moving_method() { return find_method("moving"); }

}  // namespace driftmix
