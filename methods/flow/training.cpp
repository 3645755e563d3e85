#include "methods/flow/training.hpp"

namespace driftmix {

FlowTrainer::FlowTrainer(const Flow& start, const Series& rows, const Vector& variance_floor, std::uint64_t seed)
    : t_(rows.t.cast<float>()),
      z_(start.whitening.apply(rows.t, rows.x).transpose()),
      w_((rows.w / rows.w.mean() / batch_size).cast<float>()),
      jitter_(rows.dim(), rows.dim()),
      order_(rows.size() + batch_size),
      batch_(start.shape, batch_size),
      work_(Floats::Zero(flow::Training::work_size(start.shape))),
      average_(start.parameters),
      training_(stream(seed)) {
  work_.head(3 * average_.size()) << start.shape.mask(), average_, average_;
  const Whitener whitener(start.whitening.covariance);
  if (flow::set_jitter(whitener.root.data(), variance_floor.data(), rows.dim(), jitter_.data()) == nullptr)
    jitter_.resize(0, 0);
}

void FlowTrainer::advance(int steps, double rate) {
  const flow::TrainingRows rows{
      t_.size(), t_.data(), z_.data(), w_.data(), jitter_.size() > 0 ? jitter_.data() : nullptr, order_.data()};
  for (int step = 0; step < steps; ++step) training_.step(batch_.pass(), rows, rate, work_.data());
  average_ = work_.segment(flow::Training::average * average_.size(), average_.size());
}

}  // namespace driftmix
