#include "methods/mmd/step_one.hpp"
#include "methods/node/settings.hpp"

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
      {"layers", "Hidden layers; one starts by least squares, and several at random", OptionSpec::integer, "1", 1, 4},
      {"ode_steps", "Adam steps on the network; 2000 for several layers", OptionSpec::integer, "100", 0, 1e7},
  };
}

ProcessPtr smooth(const SharedComponents& step_one, const Snapshots& data, const Options& options, std::uint64_t seed) {
  const Vector importance = data.masses();
  const CurveTargets targets = bridge_gaps({step_one.times, step_one.weights, importance / importance.mean()});
  CurveSettings settings = curve_settings(options);
  settings.seed = seed;
  return std::make_shared<OdeMixture>(step_one.shared, fit_weight_curve(targets, settings));
}

Fit fit_step_two(const Problem& problem, const Options& options, const StepOne& first) {
  const Tuned second = search_step_two(options, first.search, [&](const Options& candidate) {
    const auto& trained = dynamic_cast<const SharedComponents&>(*first.search.trial.process);
    return mean_log_density(*smooth(trained, problem.train, candidate, problem.seed), problem.held_out);
  });
  return {smooth(*first.fitted, problem.all, second.options, problem.seed), second.report()};
}

Fit fit_node(const Problem& problem, const Options& given) {
  const Options options = with_preset(given);
  return fit_step_two(problem, options, fit_step_one(problem, step_one_options(options), !options.is_set("decay")));
}

Fit reweigh_node(const Problem& problem, const Options& given, const std::vector<GaussianGroup>& components) {
  const Options options = with_preset(given);
  const Tuned settled{options, {reweigh(components, problem.train, options)}};
  return fit_step_two(problem, options, {settled, reweigh(components, problem.all, options)});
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
     .load = OdeMixture::load,
     .reweigh = reweigh_node}};

}  // namespace
}  // namespace driftmix
