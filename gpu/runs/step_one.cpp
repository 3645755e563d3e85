#include "gpu/runs/step_one.hpp"

#include "methods/mmd/step_one.hpp"

namespace driftmix::gpu {
namespace {

/// Room for `k` components with weights for each time, from `memory(size)`.
template <class Memory>
Mixture<Real> make_room(Index d, CovarianceShape shape, Index k, Memory memory) {
  return {d, shape, k, 1, memory(k * d), memory(k * d * d), memory(k * d * d), memory(observed_times * k)};
}

/// Fits one set of rows under many settings, and keeps what they have in common on the device.
class DeviceFitter {
 public:
  DeviceFitter(Worker& worker, const DataSet& data, const Rows& rows) : worker_(worker), data_(data), rows_(rows) {
    for (Index i = 0; i < observed_times; ++i)
      medians_.push_back({rows, i, worker.scratch<Real>(rows.length(i) * (rows.length(i) - 1) / 2)});
    worker.launch(std::span(medians_));
    if (!std::ranges::all_of(medians_, [](const MedianDistance& kernel) { return kernel.median > 0; }))
      throw Unsupported("a snapshot's median distance is zero");
  }

  MmdFit fit(const Options& options, const Rows& held_out) {
    const Index d = rows_.d;
    const Index k = options.integer("components");
    const double rows_each = static_cast<double>(rows_.size()) / static_cast<double>(k);
    const MmdSettings settings = mmd_settings(options, Vector::Zero(d), rows_each);  // The floor is on the device.
    MmdFit kernel{};
    kernel.rows = rows_;
    kernel.held_out = held_out;
    for (Index i = 0; i < observed_times; ++i)
      kernel.widths[i] = static_cast<Real>(options.real("bandwidth") * medians_[i].median);
    kernel.start = clusters(k);
    kernel.layout = ComponentLayout::of(d, settings.shape);
    kernel.variance_floor = data_.variance_floor;
    kernel.least_share = static_cast<Real>(settings.least_share);
    kernel.ridge = settings.ridge[0];
    kernel.rate = settings.rate;
    kernel.balanced = settings.balanced;
    kernel.steps = options.integer("steps");
    kernel.stopping = StoppingRule(held_out.size() > 0 ? options.integer("patience") : 0);
    kernel.best = make_room(d, kernel.layout.shape, k, [&](Index size) { return worker_.keep<Real>(size); });
    kernel.now = make_room(d, kernel.layout.shape, k, [&](Index size) { return worker_.scratch<Real>(size); });
    kernel.values = worker_.scratch<Real>(4 * kernel.parameters());
    kernel.floors = worker_.scratch<Real>(k * d);
    kernel.factors = worker_.scratch<Real>(k * d * d);
    kernel.slopes = worker_.scratch<Real>(observed_times * k * kernel.slope_size());
    kernel.qps = worker_.scratch<double>(observed_times * kernel.qp_size());
    kernel.free = worker_.scratch<Index>(observed_times * k);
    return worker_.launch_one(kernel);
  }

 private:
  const Mixture<Real>& clusters(Index k) {
    if (starts_.contains(k)) return starts_[k];
    const Index n = rows_.size();
    const Cluster kernel = worker_.launch_one(
        Cluster{rows_, cluster_stream(data_.seed(), k), data_.variance_floor,
                make_room(rows_.d, CovarianceShape::full, k, [&](Index size) { return worker_.keep<Real>(size); }),
                worker_.scratch<Real>(n), worker_.scratch<double>(n), worker_.scratch<Index>(n),
                worker_.scratch<Index>(k), worker_.scratch<Real>(rows_.d)});
    if (!kernel.complete) throw Unsupported("a cluster is empty");
    return starts_[k] = kernel.out;
  }

  Worker& worker_;
  const DataSet& data_;
  Rows rows_;
  std::vector<MedianDistance> medians_;
  std::map<Index, Mixture<Real>> starts_;
};

}  // namespace

StepOne fit_step_one(Worker& worker, const DataSet& data, const Options& options) {
  DeviceFitter trainer(worker, data, data.train);
  std::map<Settings, Mixture<Real>> trained;  // By the options that the search returns if that candidate wins.
  const Tuned search = search_step_one(options, data.all.d, data.train.size(), [&](const Options& candidate) {
    const MmdFit done = trainer.fit(candidate, data.held_out);
    const EarlyStopping stopping(done.stopping);
    trained[candidate.with("steps", std::to_string(stopping.best_step())).given()] = done.best;
    return Trial{nullptr, finite(stopping.best_score()), stopping.best_step(), stopping.reason()};
  });
  return {search, trained.at(search.options.given()),
          DeviceFitter(worker, data, data.all).fit(search.options, {}).best};
}

}  // namespace driftmix::gpu
