// A neural spline flow conditioned on time, trained as the other flows are.
#include "methods/flow/training.hpp"
#include "methods/nsf/spline_flow.hpp"

namespace driftmix {
namespace {

/// A batch of points on its way through the splines, as `FlowPass` is for affine layers.
struct SplinePass {
  const SplineNetwork& network;
  Vector& times;
  FloatMatrix& points;  ///< As columns.
  VectorTeam team{};

  [[nodiscard]] Index dim() const { return network.dim; }
  [[nodiscard]] Index parameter_count() const { return network.size(); }
  [[nodiscard]] float& point(Index i, Index j) const { return points(j, i); }
  void set_times(const std::function<double(Index)>& time) const { times = Vector::NullaryExpr(times.size(), time); }
  void forward(const float* /*parameters*/) const {}  // The gradient takes both ways at once.
  void backward(const float* parameters, const float* weights, float* gradient) const {
    const Vector values = Floats::Map(parameters, network.size()).cast<double>();
    const Vector shares = Floats::Map(weights, times.size()).cast<double>();
    Floats::Map(gradient, network.size()) =
        network.gradient(values, times, points.cast<double>(), shares).cast<float>();
  }
};

class SplineLayers final : public FlowLayers {
 public:
  explicit SplineLayers(const SplineNetwork& network) : network_(network), points_(network.dim, flow::batch_size) {}

  [[nodiscard]] Floats mask() const override { return network_.mask().cast<float>(); }
  void step(flow::Training& training, const flow::TrainingRows& rows, double rate, float* work) override {
    training.step(SplinePass{network_, times_, points_}, rows, rate, work);
  }
  [[nodiscard]] Vector log_density(const Floats& parameters, const Vector& t, const FloatMatrix& z) const override {
    return network_.log_density(parameters.cast<double>(), t, z.transpose().cast<double>());
  }
  [[nodiscard]] ProcessPtr process(const Floats& parameters, const Whitening& whitening) const override {
    return std::make_shared<SplineFlow>(network_, parameters.cast<double>(), whitening);
  }

 private:
  SplineNetwork network_;
  Vector times_ = Vector(flow::batch_size);
  FloatMatrix points_;
};

Fit fit_spline_flow(const Problem& problem, const Options& options) {
  const FlowTrainer trainer(problem);
  const Tuned tuned = tune(options, [&](const Options& candidate) {
    const SplineNetwork network{problem.dim(), candidate.integer("layers"), candidate.integer("hidden")};
    SplineLayers layers(network);
    Rng rng(problem.seed, "spline flow");
    return trainer.attempt(layers, network.initial(rng).cast<float>(), candidate);
  });
  const auto& best = dynamic_cast<const SplineFlow&>(*tuned.trial.process);
  SplineLayers layers(best.network);
  return {trainer.finish(layers, best.parameters.cast<float>(), tuned.trial.steps / 4, options.real("rate") / 3,
                         problem.seed + 1),
          tuned.report()};
}

const Registration registration{
    {.name = "nsf",
     .summary = "An autoregressive flow of rational-quadratic splines, conditioned on time.",
     .options = {{.name = "layers",
                  .help = "Autoregressive layers",
                  .kind = OptionSpec::integer,
                  .fallback = "1",
                  .min = 1,
                  .max = 32,
                  .search = {"1", "2", "4"}},
                 {.name = "hidden",
                  .help = "ReLU units in each layer",
                  .kind = OptionSpec::integer,
                  .fallback = "16",
                  .min = 1,
                  .max = 1024,
                  .search = {"16", "48"}},
                 {"steps", "Most Adam steps, on batches of 64 rows", OptionSpec::integer, "6000", 0, 1e8},
                 {"rate", "Adam's step size", OptionSpec::real, "0.005", 1e-8, 1},
                 EarlyStopping::option()},
     .fit = fit_spline_flow,
     .load = SplineFlow::load,
     .max_dim = 64,
     .needs_snapshots = false}};

}  // namespace
}  // namespace driftmix
