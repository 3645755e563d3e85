// A neural spline flow conditioned on time, trained as the other flows are.
#include "core/math/adam.hpp"
#include "core/model/tuning.hpp"
#include "methods/flow/formulas.hpp"
#include "methods/nsf/spline_flow.hpp"

namespace driftmix {
namespace {

/// Adam on minibatches. A running average of the parameters irons out the batches' noise.
class SplineTrainer {
 public:
  SplineTrainer(std::shared_ptr<const SplineFlow> start, const Series& rows, const Vector& variance_floor, Rng rng)
      : start_(std::move(start)),
        rows_(rows),
        resolution_(2 * variance_floor.cwiseSqrt()),
        rng_(rng),
        mask_(start_->network.mask()),
        parameters_(start_->parameters),
        average_(parameters_),
        adam_(parameters_.size()) {}

  void advance(int steps, double rate) {
    constexpr double max_norm = 20;  // One far row must not wreck the network.
    for (int step = 0; step < steps; ++step) {
      const Series batch = next_batch();
      const Vector weights = batch.w / (mean_weight_ * flow::batch_size);
      const Vector gradient =
          start_->network.gradient(parameters_, batch.t, start_->whiten(batch.t, batch.x), weights).cwiseProduct(mask_);
      if (!gradient.allFinite()) continue;
      adam_.step(parameters_, gradient * std::min(1.0, max_norm / gradient.norm()), rate);
      parameters_ = parameters_.cwiseProduct(mask_);
      average_ += (parameters_ - average_) / std::min(100.0, 1 + ++steps_ / 4.0);
    }
  }

  [[nodiscard]] std::shared_ptr<const SplineFlow> result() const {
    return std::make_shared<SplineFlow>(start_->network, average_, start_->whitening);
  }

 private:
  /// Rows are jittered within the data's resolution, which stops the flow from piling up on repeated values.
  Series next_batch() {
    Indices picked;
    while (count(picked) < flow::batch_size) {
      if (waiting_.empty()) waiting_ = rng_.permutation(rows_.size());
      picked.push_back(waiting_.back());
      waiting_.pop_back();
    }
    Series batch = rows_.select(picked);
    const Matrix jitter = Matrix::NullaryExpr(batch.size(), batch.dim(), [&] { return rng_.uniform() - 0.5; });
    batch.x += jitter * resolution_.asDiagonal();
    return batch;
  }

  std::shared_ptr<const SplineFlow> start_;
  const Series& rows_;
  double mean_weight_ = rows_.w.mean();
  Vector resolution_;
  Rng rng_;
  Indices waiting_;
  Vector mask_;
  Vector parameters_;
  Vector average_;
  Adam<double> adam_;
  int steps_ = 0;
};

Trial train_spline_flow(const Problem& problem, const Options& options) {
  const SplineNetwork network{problem.dim(), options.integer("layers"), options.integer("hidden")};
  Rng rng(problem.seed, "spline flow");
  auto best = std::make_shared<const SplineFlow>(network, network.initial(rng),
                                                 Whitening::of(problem.all.rows, problem.variance_floor));
  SplineTrainer trainer(best, problem.train.rows, problem.variance_floor, rng);
  const Series& held_out = problem.held_out.rows;
  const auto advance = [&](int steps) {
    trainer.advance(steps, options.real("rate"));
    return held_out.size() == 0
               ? 0
               : trainer.result()->log_density(held_out.t, held_out.x).dot(held_out.w) / held_out.w.sum();
  };
  EarlyStopping stopping(options.integer("patience"));
  flow::train_while_improving(problem.train.rows.size(), options.integer("steps"), stopping, advance,
                              [&] { best = trainer.result(); });
  return {best, stopping.best_score(), stopping.best_step(), stopping.reason()};
}

Fit fit_spline_flow(const Problem& problem, const Options& options) {
  const Tuned tuned = tune(options, [&](const Options& candidate) { return train_spline_flow(problem, candidate); });
  // A short, gentle training on all rows lets the held-out ones count too.
  SplineTrainer trainer(std::dynamic_pointer_cast<const SplineFlow>(tuned.trial.process), problem.all.rows,
                        problem.variance_floor, Rng(problem.seed, "last steps"));
  trainer.advance(tuned.trial.steps / 4, options.real("rate") / 3);
  return {trainer.result(), tuned.report()};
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
