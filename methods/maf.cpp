#include "core/model/tuning.hpp"
#include "methods/flow/training.hpp"

namespace driftmix {
namespace {

Trial attempt(const Problem& problem, const Whitening& whitening, const Options& options, Index components) {
  // Affine layers of one coordinate compose to a single one, which the last layer already is.
  const FlowShape shape{problem.dim(), problem.dim() == 1 ? 1 : options.integer("layers"), options.integer("hidden"),
                        components};
  Rng rng(problem.seed, "flow parameters");
  Floats best = shape.initial(rng);
  FlowTrainer trainer(Flow(shape, best, whitening), problem.train.rows, problem.variance_floor, problem.seed);
  const Series& held_out = problem.held_out.rows;
  const FloatMatrix z = whitening.apply(held_out.t, held_out.x);
  const int epoch = static_cast<int>(std::clamp<Index>(problem.train.rows.size() / FlowTrainer::batch_size, 10, 200));
  EarlyStopping stopping(options.integer("patience"));
  for (int step = 0; step < options.integer("steps") && !stopping.exhausted();) {
    const int steps = std::min(epoch, options.integer("steps") - step);
    trainer.advance(steps, options.real("rate"));
    step += steps;
    const double score =
        z.rows() > 0 ? flow_log_density(shape, trainer.average(), held_out.t, z).dot(held_out.w) / held_out.w.sum() : 0;
    if (stopping.improves(score, step)) best = trainer.average();
  }
  return {std::make_shared<Flow>(shape, best, whitening), stopping.best_score(), stopping.best_step(),
          stopping.reason()};
}

Fit fit_flow(const Problem& problem, const Options& given, bool mixture_base) {
  const Options options = problem.dim() == 1 ? given.with_defaults({{"layers", "1"}}) : given;
  const Whitening whitening = Whitening::of(problem.all.rows, problem.variance_floor);
  Tuned tuned = tune(options, [&](const Options& candidate) {
    return attempt(problem, whitening, candidate, mixture_base ? candidate.integer("components") : 1);
  });
  // A further quarter of the steps, on all rows, lets the held-out ones count too.
  const auto& trained = dynamic_cast<const Flow&>(*tuned.trial.process);
  FlowTrainer trainer(trained, problem.all.rows, problem.variance_floor, problem.seed + 1);
  trainer.advance(tuned.trial.steps / 4, tuned.options.real("rate") / 2);
  tuned.options = tuned.options.with("steps", std::to_string(tuned.trial.steps));
  return {std::make_shared<Flow>(trained.shape, trainer.average(), whitening), tuned.report()};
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
          .fit = [=](const Problem& problem, const Options& given) { return fit_flow(problem, given, mixture_base); },
          .load = Flow::load,
          .needs_snapshots = false};
}

const Registration affine{flow_method("maf", "A masked autoregressive flow conditioned on time.", false)};
const Registration mixture{
    flow_method("maf-mog", "A masked autoregressive flow whose base is a mixture of Gaussians.", true)};

}  // namespace
}  // namespace driftmix
