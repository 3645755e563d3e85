#include "methods/node/settings.hpp"

#include "methods/mmd/step_one.hpp"

namespace driftmix {

CurveSettings curve_settings(const Options& options) {
  return {.state = options.text("state") == "logits" ? OdeState::logits : OdeState::weights,
          .solver = {options.text("solver") == "rk4" ? OdeMethod::rk4 : OdeMethod::dopri5, options.real("tolerance")},
          .adjoint = options.text("gradient") == "adjoint",
          .hidden = options.integer("hidden"),
          .steps = options.integer("ode_steps"),
          .decay = options.real("decay"),
          .layers = options.integer("layers")};
}

Options with_preset(const Options& given) {
  Options options = given;
  if (options.text("preset") != "tuned") options = options.with_defaults({{"state", "weights"}});
  if (options.text("preset") == "authors")
    options = options.with_defaults({{"layers", "2"}, {"hidden", "200"}, {"decay", "0.001"}});
  return options.integer("layers") > 1 ? options.with_defaults({{"ode_steps", "2000"}}) : options;
}

Options step_one_options(const Options& given) {
  const Options options = with_preset(given);
  return options.with("decay", options.text("decay"));
}

Tuned search_step_two(const Options& given, const Tuned& first, const std::function<double(const Options&)>& score) {
  Settings chosen = first.options.given();
  if (!given.is_set("decay")) chosen.erase("decay");
  Tuned second = tune(
      {given.specs(), chosen},
      [&](const Options& candidate) {
        return Trial{nullptr, given.is_set("decay") ? 0 : score(candidate)};
      },
      spare_budget);
  second.trial.stop = first.trial.stop;
  second.candidates += first.candidates;
  return second;
}

}  // namespace driftmix
