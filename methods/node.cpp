#include "methods/mmd/shared_components.hpp"
#include "methods/node/training.hpp"

namespace driftmix {
namespace {

class OdeMixture final : public Process {
 public:
  OdeMixture(Components components, WeightCurve curve) : components_(std::move(components)), curve_(std::move(curve)) {}
  static ProcessPtr load(const Json& saved, Index dim) {
    const Components components = load_components(saved.at("components"), dim);
    return std::make_shared<OdeMixture>(components, WeightCurve::load(saved.at("ode"), components.size()));
  }

  [[nodiscard]] DistributionPtr at(double t) const override { return make_mixture(components_.weighted(curve_(t))); }
  [[nodiscard]] Json save() const override {
    return {{"components", save_components(components_)}, {"ode", curve_.save()}};
  }
  [[nodiscard]] bool has_components() const override { return true; }

 private:
  Components components_;
  WeightCurve curve_;
};

std::vector<OptionSpec> ode_options() {
  return {
      {.name = "decay",
       .help = "Ridge on the network (the paper's nu); larger is smoother",
       .fallback = "1e-07",
       .max = 1e3,
       .search = {"1e-09", "1e-07", "3e-06", "0.0001", "0.003"}},
      {.name = "state",
       .help = "What the ODE acts on",
       .kind = OptionSpec::choice,
       .fallback = "logits",
       .choices = {"logits", "weights"}},
      {.name = "solver",
       .help = "Fixed-step RK4, or adaptive Dormand-Prince",
       .kind = OptionSpec::choice,
       .fallback = "rk4",
       .choices = {"rk4", "dopri5"}},
      {.name = "gradient",
       .help = "Through the solver's steps, or by the adjoint method",
       .kind = OptionSpec::choice,
       .fallback = "steps",
       .choices = {"steps", "adjoint"}},
      {"tolerance", "Error per step of dopri5", OptionSpec::real, "1e-06", 1e-12, 1},
      {"hidden", "Hidden units; 0 gives about two per time", OptionSpec::integer, "0", 0, 1024},
      {"ode_steps", "Adam steps on the network, after its least-squares start", OptionSpec::integer, "100", 0, 1e7},
  };
}

ProcessPtr smooth(const SharedComponents& step_one, const Snapshots& data, const Options& options) {
  Vector importance(data.size());
  for (Index i = 0; i < data.size(); ++i) importance[i] = data.w(i).sum();
  const CurveSettings settings{
      .state = options.text("state") == "logits" ? OdeState::logits : OdeState::weights,
      .solver = {options.text("solver") == "rk4" ? OdeMethod::rk4 : OdeMethod::dopri5, options.real("tolerance")},
      .adjoint = options.text("gradient") == "adjoint",
      .hidden = options.integer("hidden"),
      .steps = options.integer("ode_steps"),
      .decay = options.real("decay")};
  return std::make_shared<OdeMixture>(
      step_one.components,
      fit_weight_curve(bridge_gaps({step_one.times, step_one.weights, importance / importance.mean()}), settings));
}

Fit fit_node(const Problem& problem, const Options& given) {
  const Options options = given.text("preset") == "published" ? given.with_defaults({{"state", "weights"}}) : given;
  // Step 1 cannot see `decay`, so it is pinned for that search and released for the next.
  const StepOne first = fit_step_one(problem, options.with("decay", options.text("decay")));
  Settings chosen = first.search.options.given();
  if (!options.is_set("decay")) chosen.erase("decay");
  const auto& trained = dynamic_cast<const SharedComponents&>(*first.search.trial.process);
  const Tuned second = tune(
      {options.specs(), chosen},
      [&](const Options& candidate) {
        const ProcessPtr process = smooth(trained, problem.train, candidate);
        return Trial{process, mean_log_density(*process, problem.held_out)};
      },
      spare_budget);
  return {smooth(*first.fitted, problem.all, second.options),
          {second.options.all(), first.search.trial.stop, first.search.candidates + second.candidates}};
}

std::vector<OptionSpec> node_options() {
  std::vector<OptionSpec> options = mmd_options();
  std::ranges::move(ode_options(), std::back_inserter(options));
  return options;
}

const Registration registration{
    {.name = "node",
     .summary = "The paper's method: shared Gaussians fitted by MMD, whose weights follow a neural ODE.",
     .options = node_options(),
     .fit = fit_node,
     .load = OdeMixture::load}};

}  // namespace
}  // namespace driftmix
