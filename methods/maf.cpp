#include "methods/maf.hpp"

#include "methods/flow/search.hpp"
#include "methods/flow/training.hpp"

namespace driftmix {
namespace {

Fit fit_flow(const Problem& problem, const Options& options) {
  const Whitening whitening = Whitening::of(problem.all.rows, problem.variance_floor);
  const Series& held_out = problem.held_out.rows;
  const FloatMatrix z = whitening.apply(held_out.t, held_out.x);
  const auto attempt = [&](const FlowShape& shape, Floats best, const Options& candidate) {
    FlowTrainer trainer(Flow(shape, best, whitening), problem.train.rows, problem.variance_floor, problem.seed);
    const auto advance = [&](int steps) {
      trainer.advance(steps, candidate.real("rate"));
      if (z.rows() == 0) return 0.0;
      return flow_log_density(shape, trainer.average(), held_out.t, z).dot(held_out.w) / held_out.w.sum();
    };
    EarlyStopping stopping(candidate.integer("patience"));
    flow::train_while_improving(problem.train.rows.size(), candidate.integer("steps"), stopping, advance,
                                [&] { best = trainer.average(); });
    return Trial{std::make_shared<Flow>(shape, best, whitening), stopping.best_score(), stopping.best_step(),
                 stopping.reason()};
  };
  const FlowSearch search = search_flow(problem.dim(), options, problem.seed, attempt);
  const auto& trained = dynamic_cast<const Flow&>(*search.trial.process);
  FlowTrainer trainer(trained, problem.all.rows, problem.variance_floor, search.last_seed);
  trainer.advance(search.last_steps, search.last_rate);
  return {std::make_shared<Flow>(trained.shape, trainer.average(), whitening), search.report};
}

Method flow_method(std::string name, std::string summary, bool mixture_base) {
  std::vector<OptionSpec> options{
      {.name = "layers",
       .help = "Autoregressive layers; one dimension needs only one",
       .kind = OptionSpec::integer,
       .fallback = "3",
       .min = 1,
       .max = 32,
       .search = {"1", "3", "8"}},
      {.name = "hidden",
       .help = "ReLU units in each layer",
       .kind = OptionSpec::integer,
       .fallback = "12",
       .min = 1,
       .max = 1024,
       .search = {"12", "32", "64", "128"}},
      {"steps", "Most Adam steps, on batches of 64 rows", OptionSpec::integer, "6000", 0, 1e8},
      {"rate", "Adam's step size", OptionSpec::real, "0.005", 1e-8, 1},
      EarlyStopping::option()};
  if (mixture_base)
    options.push_back({"components", "Gaussians in each conditional of the base", OptionSpec::integer, "4", 1, 64});
  return {.name = std::move(name),
          .summary = std::move(summary),
          .options = options,
          .fit = fit_flow,
          .load = Flow::load,
          .needs_snapshots = false};
}

const Registration affine{flow_method("maf", "A masked autoregressive flow conditioned on time.", false)};
const Registration mixture{
    flow_method("maf-mog", "A masked autoregressive flow whose base is a mixture of Gaussians.", true)};

}  // namespace

const Method& maf_mog_method() { return find_method("maf-mog"); }

}  // namespace driftmix
