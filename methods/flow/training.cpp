#include "methods/flow/training.hpp"
#include "core/math/linalg.hpp"

namespace driftmix {
namespace {

/// One run of minibatches through some rows, with its memory.
class Minibatches {
 public:
  Minibatches(FlowLayers& layers, const Floats& start, const Whitening& whitening, const Series& rows,
              const Vector& variance_floor, std::uint64_t seed)
      : layers_(layers),
        size_(start.size()),
        t_(rows.t.cast<float>()),
        z_(whitening.apply(rows.t, rows.x).transpose()),
        w_((rows.w / rows.w.mean() / flow::batch_size).cast<float>()),
        jitter_(rows.dim(), rows.dim()),
        order_(rows.size() + flow::batch_size),
        work_(Floats::Zero(flow::Training::work_size(size_))),
        training_(FlowTrainer::stream(seed)) {
    work_.head(3 * size_) << layers.mask(), start, start;
    const Whitener whitener(whitening.covariance);
    if (flow::set_jitter(whitener.root.data(), variance_floor.data(), rows.dim(), jitter_.data()) == nullptr)
      jitter_.resize(0, 0);
  }

  void advance(int steps, double rate) {
    const flow::TrainingRows rows{
        t_.size(), t_.data(), z_.data(), w_.data(), jitter_.size() > 0 ? jitter_.data() : nullptr, order_.data()};
    for (int step = 0; step < steps; ++step) layers_.step(training_, rows, rate, work_.data());
  }

  [[nodiscard]] Floats average() const { return work_.segment(flow::Training::average * size_, size_); }

 private:
  FlowLayers& layers_;
  Index size_;
  Floats t_;
  FloatMatrix z_;  // One column per row, for quick gathering.
  Floats w_;
  FloatMatrix jitter_;
  Indices order_;
  Floats work_;
  flow::Training training_;
};

}  // namespace

Trial FlowTrainer::attempt(FlowLayers& layers, Floats start, const Options& options) const {
  const Series& held_out = problem_.held_out.rows;
  const FloatMatrix z = whitening_.apply(held_out.t, held_out.x);
  Minibatches run(layers, start, whitening_, problem_.train.rows, problem_.variance_floor, problem_.seed);
  const auto advance = [&](int steps) {
    run.advance(steps, options.real("rate"));
    if (z.rows() == 0) return 0.0;
    return layers.log_density(run.average(), held_out.t, z).dot(held_out.w) / held_out.w.sum();
  };
  Floats best = std::move(start);
  EarlyStopping stopping(options.integer("patience"));
  flow::train_while_improving(problem_.train.rows.size(), options.integer("steps"), stopping, advance,
                              [&] { best = run.average(); });
  return {layers.process(best, whitening_), stopping.best_score(), stopping.best_step(), stopping.reason()};
}

ProcessPtr FlowTrainer::finish(FlowLayers& layers, const Floats& start, int steps, double rate,
                               std::uint64_t seed) const {
  Minibatches run(layers, start, whitening_, problem_.all.rows, problem_.variance_floor, seed);
  run.advance(steps, rate);
  return layers.process(run.average(), whitening_);
}

}  // namespace driftmix
