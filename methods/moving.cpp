#include <algorithm>

#include "core/base/error.hpp"
#include "core/model/method.hpp"
#include "core/simd/kernels.hpp"
#include "methods/moving/robust.hpp"
#include "methods/moving/search.hpp"
#include "methods/moving/shrinkage.hpp"

namespace driftmix {
namespace {

const std::vector<std::string> form_names{"spherical", "diagonal", "factor", "full"};

MovingSettings settings_from(const Problem& problem, const Options& options) {
  MovingSettings settings{.max_components = options.integer("max_components"),
                          .fixed_means = options.text("means") == "fixed",
                          .background = options.text("loss") == "mmd",
                          .variance_floor = problem.variance_floor};
  // Between AIC and BIC, and a little higher for few rows, where chance fits are better.
  settings.charge =
      options.is_set("penalty") ? options.real("penalty") / 2 : 3 + std::min(1.0, 200 / problem.all.rows.w.sum());
  if (options.is_set("components")) settings.components = options.integer("components");
  if (options.is_set("covariance")) {
    settings.form =
        static_cast<ShapeForm>(std::ranges::find(form_names, options.text("covariance")) - form_names.begin());
  }
  if (settings.components > problem.all.rows.size()) {
    throw InputError("{} components need more rows than {}", *settings.components, problem.all.rows.size());
  }
  return settings;
}

/// The components, in order of their mean first coordinate.
MovingMixture mixture_of(const MovingState& state, const CurveMenu& menu) {
  std::vector<Track> tracks;
  for (Index s = 0; s < state.size(); ++s) {
    tracks.push_back({menu.spline(state.means[s]), menu.spline(state.log_weights[s]),
                      menu.spline(state.covariances.scales[s]), state.covariances.shapes[s]->matrices});
  }
  std::ranges::stable_sort(tracks, {}, [](const Track& track) { return track.mean.coefficients.row(0).mean(); });
  return MovingMixture(tracks);
}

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
    if (peak[s] < std::min(0.1, peak.maxCoeff() / 2)) mixture.tracks.erase(mixture.tracks.begin() + s);
  }
}

Fit fit_moving(const Problem& problem, const Options& options) {
  const MovingSettings settings = settings_from(problem, options);
  const Series& rows = problem.all.rows;
  // The wide search needs only a sample, on a coarse grid of times. A narrow one and a last EM then see more of both.
  const Index finest = std::clamp<Index>(2000000 / (rows.dim() * rows.dim()), 16, 400);
  const auto stage = [&](Index times, double most_rows) {
    Rng rng(problem.seed, "search rows");
    return MovingEm(
        group_by_count(rows, std::min(times, finest)).thinned(most_rows / static_cast<double>(rows.size()), rng),
        settings);
  };
  MovingEm em = stage(48, 6000);
  SearchResult found = search_mixture(em, problem.seed);
  if (rows.size() > 6000) {
    const MovingMixture rough = mixture_of(found.state, em.menu());
    em = stage(48, 24000);
    const SearchResult refined = search_mixture(em, problem.seed + 1, shares_under(rough, em.data()));
    found = {refined.state, found.starts + refined.starts};
  }
  const auto finished = [](const MovingEm& last, MovingState state) {
    shrink_paths(last, state);
    return mixture_of(state, last.menu());
  };
  MovingMixture mixture = finished(em, found.state);
  if (em.data().rows.size() < rows.size() || em.data().pooled()) {
    const MovingEm whole = stage(finest, static_cast<double>(rows.size()));
    MovingState state = whole.start(shares_under(mixture, whole.data()), false);
    whole.run(state, 60, 1e-5);
    if (std::isfinite(state.score)) mixture = finished(whole, found.state = state);
  }
  if (settings.background) {
    if (!settings.components) drop_minor_components(mixture, em.data().times);
    mixture = refine_by_mmd(mixture, em.data(), options.real("bandwidth"));
  }

  Settings chosen = options.all();
  chosen["components"] = std::to_string(mixture.tracks.size());
  chosen["penalty"] = fmt::format("{:.3g}", 2 * settings.charge);
  ShapeForm richest = ShapeForm::spherical;
  for (const auto& shape : found.state.covariances.shapes) richest = std::max(richest, shape->form);
  chosen["covariance"] = form_names[static_cast<std::size_t>(richest)];
  const auto still = [](const Track& track) { return track.mean.basis.size() == 1; };
  if (std::ranges::all_of(mixture.tracks, still)) chosen["means"] = "fixed";
  const bool capped = settings.components || count(mixture.tracks) == settings.max_components;
  return {std::make_shared<MovingMixture>(mixture),
          {chosen, capped ? "reached the number of components" : "no proposal improved the criterion", found.starts}};
}

const Registration registration{
    {.name = "moving",
     .summary = "A Gaussian mixture whose weights, means and covariances are smooth functions of time.",
     .options = {{"components", "Number of Gaussians", OptionSpec::integer, "auto", 1, 200},
                 {"max_components", "Most Gaussians that the search may use", OptionSpec::integer, "20", 1, 200},
                 {.name = "covariance",
                  .help = "Shape of the components; 'auto' may also give a few factors on a sphere",
                  .kind = OptionSpec::choice,
                  .fallback = "auto",
                  .choices = {"full", "diagonal", "spherical"}},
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
