#pragma once

#include "core/estimation/stopping_rule.hpp"
#include "harness/gpu/kernels/flow.hpp"

namespace driftmix::gpu {

/// `Whitening::of`, and the jitter that follows from it.
struct Whiten {
  Rows rows;
  const Real* variance_floor;
  Flow flow;  ///< It gets its whitening.
  float* jitter_room;
  const float* jitter = nullptr;

  DRIFTMIX_PORTABLE void run(const Block& block) {
    const Index d = rows.d;
    const Index n = rows.size();
    const auto time = [&](Index r) { return observed_time(rows.time_of(r)); };
    const double middle = block.sum(n, time) / static_cast<double>(n);
    const double squares = block.sum(n, [&](Index r) { return (time(r) - middle) * time(r); });
    for (Index j = 0; j < d; ++j) {
      const double mean = block.sum(n, [&](Index r) { return rows.row(r)[j]; }) / static_cast<double>(n);
      const double products = block.sum(n, [&](Index r) { return (time(r) - middle) * rows.row(r)[j]; });
      block.each(2, [&](Index end) {
        flow.whitening.mean(end)[j] =
            static_cast<Real>(flow::trend_at(static_cast<double>(end), middle, mean, products, squares));
      });
    }
    block.each(d * d, [&](Index entry) {
      const auto offset = [&](Index r, Index j) { return rows.row(r)[j] - flow.centre(time(r), static_cast<int>(j)); };
      const Index j = entry % d;
      const Real value = mean_where(
          n, [](Index) { return true; }, [&](Index r) { return offset(r, j) * offset(r, entry / d); });
      flow.whitening.covariances[entry] =
          j == entry / d ? static_cast<Real>(flow::regular_variance(value, n, variance_floor[j])) : value;
    });
    block.once([&] {
      flow.whitening.update_root(0);
      jitter = flow::set_jitter(flow.whitening.roots, variance_floor, d, jitter_room);
    });
  }
};

/// What `FlowFit` is given, and what it finds.
struct FlowTask {
  Flow flow;
  const float* start;
  const float* mask;
  Rows rows;
  Rows held_out;
  const float* jitter;
  RandomStream stream;
  int steps;
  double rate;
  StoppingRule stopping;
};

/// Trains a flow from `start`, and leaves it at its best state, or at its last if nothing is held out. `D` is the
/// dimension, or zero for any.
template <int D>
class FlowFit : public FlowTask {
 public:
  static constexpr int blocks_at_once = D == 1 ? 4 : 3;

  explicit FlowFit(const FlowTask& task = {}) : FlowTask(task) {}

  Deadline deadline;
  std::byte* overflow = nullptr;

  template <class Place>
  DRIFTMIX_PORTABLE void lay_out(Place place) {
    const Index all = rows.size() + held_out.size();
    flow.lay_out(place);
    place(work_, flow::Training::work_size(flow.shape.size()));
    place(order_, rows.size() + flow::batch_size);
    place(times_, all);
    place(points_, all * rows.d);
    place(weights_, rows.size());
    place(log_densities_, held_out.size());
  }

  DRIFTMIX_PORTABLE void run(const Block& block) {
    using flow::Training;
    const int size = flow.shape.size();
    block.split(size, [&](int i) {
      work_[Training::mask * size + i] = mask[i];
      work_[Training::parameters * size + i] = work_[Training::average * size + i] = flow.parameters[i] = start[i];
      work_[Training::adam_mean * size + i] = work_[Training::adam_square * size + i] = 0;
    });
    whiten(block);
    Training training(stream);
    TimedRule rule{stopping, block, deadline};
    flow::train_while_improving(
        rows.size(), steps, rule,
        [&](int more) {
          for (int step = 0; step < more; ++step)
            training.step(flow.pass<D>(block), {rows.size(), times_, points_, weights_, jitter, order_}, rate, work_);
          return score(block);
        },
        [&] { block.split(size, [&](int i) { flow.parameters[i] = average()[i]; }); });
    block.sync();
    block.once([&] { stopping = static_cast<const StoppingRule&>(rule); });
  }

 private:
  struct TimedRule : StoppingRule {
    const Block& block;
    const Deadline& deadline;
    [[nodiscard]] DRIFTMIX_PORTABLE bool exhausted() const {
      return StoppingRule::exhausted() || deadline.has_passed(block);
    }
  };

  [[nodiscard]] DRIFTMIX_PORTABLE const float* average() const {
    return work_ + flow::Training::average * flow.shape.size();
  }

  /// The held-out rows come after the others.
  DRIFTMIX_PORTABLE void whiten(const Block& block) const {
    const auto n = static_cast<int>(rows.size());
    block.each(n + held_out.size(), [&](int r) {
      const Rows& part = r < n ? rows : held_out;
      const int own = r < n ? r : r - n;
      const double time = observed_time(part.time_of(own));
      times_[r] = static_cast<float>(time);
      if (r < n) weights_[r] = 1.0F / flow::batch_size;
      flow.whiten(time, part.row(own), [&](int j, float z) { points_[r * flow.shape.dim + j] = z; });
    });
  }

  [[nodiscard]] DRIFTMIX_PORTABLE double score(const Block& block) const {
    const auto first = static_cast<int>(rows.size());
    const auto n = static_cast<int>(held_out.size());
    if (n == 0) return 0;
    const auto pass = flow.pass<D>(block);
    const auto set = [&](int r, auto store) {
      for (int j = 0; j < pass.dim(); ++j) store(j, points_[(first + r) * pass.dim() + j]);
    };
    Flow::log_densities(
        pass, average(), n, [&](int r) { return times_[first + r]; }, set, log_densities_);
    return block.sum(n, [&](int r) { return log_densities_[r]; }) / n;
  }

  float* work_ = nullptr;
  Index* order_ = nullptr;
  float* times_ = nullptr;
  float* points_ = nullptr;
  float* weights_ = nullptr;
  double* log_densities_ = nullptr;
};

}  // namespace driftmix::gpu
