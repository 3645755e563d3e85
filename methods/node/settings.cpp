#include "methods/node/settings.hpp"

#include "methods/mmd/step_one.hpp"

namespace driftmix {

CurveSettings curve_settings(const Options& options) {
  return {.state = options.text("state") == "logits" ? OdeState::logits : OdeState::weights,
          .solver = {options.text("solver") == "rk4" ? OdeMethod::rk4 : OdeMethod::dopri5, options.real("tolerance")},
          .adjoint = options.text("gradient") == "adjoint",
          .hidden = options.integer("hidden"),
          .steps = options.integer("ode_steps"),
          .decay = options.real("decay")};
}

Options step_one_options(const Options& given) {
  const Options options = given.text("preset") == "published" ? given.with_defaults({{"state", "weights"}}) : given;
  return options.with("decay", options.text("decay"));
}

Tuned search_step_two(const Options& given, const Tuned& first, const std::function<double(const Options&)>& score) {
  Settings chosen = first.options.given();
  if (!given.is_set("decay")) chosen.erase("decay");
  Tuned second = tune(
      {given.specs(), chosen},
      [&](const Options& candidate) {
        return Trial{nullptr, score(candidate)};
      },
      spare_budget);
  second.trial.stop = first.trial.stop;
  second.candidates += first.candidates;
  return second;
}

}  // namespace driftmix
