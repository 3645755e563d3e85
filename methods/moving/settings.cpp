#include "methods/moving/settings.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "methods/moving/held_scales.hpp"

namespace driftmix::moving {
namespace {

const std::vector<std::string> form_names{"spherical", "diagonal", "factor", "full"};

/// Between AIC and BIC, and up to one more for few rows, where chance fits are better.
double usual_penalty(double rows) {
  constexpr double least_penalty = 3;
  constexpr double few_rows = 200;
  return least_penalty + std::min(1.0, few_rows / rows);
}

}  // namespace

MovingSettings settings_from(const Options& options, double weight, double dependence, const Vector& variance_floor) {
  MovingSettings settings{.max_components = options.integer("max_components"),
                          .fixed_means = options.text("means") == "fixed",
                          .background = options.text("loss") == "mmd",
                          .variance_floor = variance_floor,
                          .may_jump = options.text("jumps") == "allowed",
                          .is_quick = options.text("search") == "quick"};
  settings.penalty = options.is_set("penalty") ? options.real("penalty") / 2
                                               : options.real("caution") * dependence * usual_penalty(weight);
  if (options.is_set("components")) settings.components = options.integer("components");
  if (options.is_set("covariance")) {
    settings.form =
        static_cast<ShapeForm>(std::ranges::find(form_names, options.text("covariance")) - form_names.begin());
  }
  return settings;
}

MovingMixture mixture_of(const MovingState& state, const CurveMenu& menu) {
  std::vector<Track> tracks;
  const Matrix scales = held_scales(state, menu);
  for (Index s = 0; s < state.size(); ++s) {
    const Curve& log_weight = state.log_weights[s];
    tracks.push_back({menu.spline(state.means[s]), menu.held_spline(log_weight, log_weight.values),
                      menu.held_spline(state.covariances.scales[s], scales.row(s)),
                      state.covariances.shapes[s]->matrices});
  }
  std::ranges::stable_sort(tracks, {}, [](const Track& track) { return track.mean.coefficients.row(0).mean(); });
  return MovingMixture(tracks);
}

FitReport report(const Options& options, const MovingSettings& settings, const SearchResult& found,
                 const MovingMixture& mixture) {
  Settings chosen = options.all();
  chosen["components"] = std::to_string(mixture.tracks.size());
  chosen["penalty"] = fmt::format("{:.3g}", 2 * settings.penalty);
  ShapeForm richest = ShapeForm::spherical;
  for (const auto& shape : found.state.covariances.shapes) richest = std::max(richest, shape->form);
  chosen["covariance"] = form_names[static_cast<std::size_t>(richest)];
  const auto still = [](const Track& track) { return track.mean.basis.size() == 1; };
  if (std::ranges::all_of(mixture.tracks, still)) chosen["means"] = "fixed";
  const bool capped = settings.components || count(mixture.tracks) == settings.max_components;
  return {chosen, capped ? "reached the number of components" : "no proposal improved the criterion", found.starts};
}

}  // namespace driftmix::moving
