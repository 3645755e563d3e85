#include "methods/maf.hpp"

#include "methods/flow/search.hpp"
#include "methods/flow/training.hpp"

namespace driftmix {
namespace {

class AffineLayers final : public FlowLayers {
 public:
  explicit AffineLayers(const FlowShape& shape) : shape_(shape), batch_(shape, flow::batch_size) {}

  [[nodiscard]] Floats mask() const override { return flow_mask(shape_); }
  void step(flow::Training& training, const flow::TrainingRows& rows, double rate, float* work) override {
    training.step(batch_.pass(), rows, rate, work);
  }
  [[nodiscard]] Vector log_density(const Floats& parameters, const Vector& t, const FloatMatrix& z) const override {
    return flow_log_density(shape_, parameters, t, z);
  }
  [[nodiscard]] ProcessPtr process(const Floats& parameters, const Whitening& whitening) const override {
    return std::make_shared<Flow>(shape_, parameters, whitening);
  }

 private:
  FlowShape shape_;
  FlowBatch batch_;
};

Fit fit_flow(const Problem& problem, const Options& options) {
  const FlowTrainer trainer(problem);
  const auto attempt = [&](const FlowShape& shape, const Floats& start, const Options& candidate) {
    AffineLayers layers(shape);
    return trainer.attempt(layers, start, candidate);
  };
  const FlowSearch search = search_flow(problem.dim(), options, problem.seed, attempt);
  const auto& best = dynamic_cast<const Flow&>(*search.trial.process);
  AffineLayers layers(best.shape);
  return {trainer.finish(layers, best.parameters, search.last_steps, search.last_rate, search.last_seed),
          search.report};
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
