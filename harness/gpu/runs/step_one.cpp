#include "harness/gpu/runs/step_one.hpp"

#include <fmt/format.h>

#include "methods/mmd/step_one.hpp"

namespace driftmix::gpu {
namespace {

/// Room for `k` components with weights for each time.
Mixture<Real> keep_mixture(Worker& worker, Index d, CovarianceShape shape, Index k) {
  const auto keep = [&](Index size) { return worker.keep<Real>(size); };
  return {d, shape, k, 1, keep(k * d), keep(k * d * d), keep(k * d * d), keep(observed_times * k)};
}

template <int D>
MmdTask launch_padded(Worker& worker, const MmdTask& task) {
  if (task.layout.full()) return worker.launch_one(MmdFit<D, true>(task));
  return worker.launch_one(MmdFit<D, false>(task));
}

MmdTask launch_mmd(Worker& worker, const MmdTask& task) {
  if (task.rows.d == 1) return worker.launch_one(MmdFit<1, false>(task));
  if (task.rows.d <= 4) return launch_padded<4>(worker, task);
  if (task.rows.d <= 10) return launch_padded<10>(worker, task);
  return launch_padded<most_dims>(worker, task);
}

/// Fits one set of rows under many settings. It keeps what they have in common, and shares each step by its `name`.
class DeviceFitter {
 public:
  DeviceFitter(Worker& worker, const DataSet& data, const Rows& rows, const Rows& held_out, std::string name)
      : worker_(worker), data_(data), rows_(rows), held_out_(held_out), name_(std::move(name)) {}

  MmdTask fit(const Options& options) {
    const Index k = options.integer("components");
    if (!medians_) medians_ = *data_.shared.get(name_ + " medians", [&] { return medians(); });
    if (!starts_.contains(k))
      starts_[k] = *data_.shared.get(fmt::format("{} {} clusters", name_, k), [&] { return clusters(k); });
    return *data_.shared.get(name_ + ' ' + step_one_name(options),
                             [&] { return launch_mmd(worker_, task_for(options, starts_[k])); });
  }

 private:
  [[nodiscard]] PerTime<double> medians() const {
    std::vector<MedianDistance> kernels;
    for (Index i = 0; i < observed_times; ++i)
      kernels.push_back({rows_, i, worker_.scratch<Real>(rows_.length(i) * (rows_.length(i) - 1) / 2)});
    worker_.launch(std::span(kernels));
    PerTime<double> found{};
    std::ranges::transform(kernels, found.begin(), &MedianDistance::median);
    if (!std::ranges::all_of(found, [](double median) { return median > 0; }))
      throw Unsupported("a snapshot's median distance is zero");
    return found;
  }

  [[nodiscard]] Mixture<Real> clusters(Index k) const {
    const Index n = rows_.size();
    const Cluster kernel = worker_.launch_one(Cluster{
        rows_, cluster_stream(data_.seed(), k), data_.variance_floor,
        keep_mixture(worker_, rows_.d, CovarianceShape::full, k), worker_.scratch<Real>(n), worker_.scratch<double>(n),
        worker_.scratch<Index>(n), worker_.scratch<Index>(k), worker_.scratch<Real>(rows_.d)});
    if (!kernel.complete) throw Unsupported("a cluster is empty");
    return kernel.out;
  }

  [[nodiscard]] MmdTask task_for(const Options& options, const Mixture<Real>& start) const {
    const double rows_each = static_cast<double>(rows_.size()) / static_cast<double>(start.groups);
    const MmdSettings settings =
        mmd_settings(options, Vector::Zero(rows_.d), rows_each);  // The floor is on the device.
    const ComponentLayout layout = ComponentLayout::of(rows_.d, settings.shape);
    PerTime<Real> widths{};
    for (Index i = 0; i < observed_times; ++i)
      widths[i] = static_cast<Real>(options.real("bandwidth") * (*medians_)[i]);
    return {.rows = rows_,
            .held_out = held_out_,
            .widths = widths,
            .start = start,
            .layout = layout,
            .variance_floor = data_.variance_floor,
            .least_share = static_cast<Real>(settings.least_share),
            .ridge = settings.ridge[0],
            .rate = settings.rate,
            .balanced = settings.balanced,
            .steps = options.integer("steps"),
            .stopping = StoppingRule(held_out_.size() > 0 ? options.integer("patience") : 0),
            .best = keep_mixture(worker_, rows_.d, layout.shape, start.groups)};
  }

  Worker& worker_;
  const DataSet& data_;
  Rows rows_;
  Rows held_out_;
  std::string name_;
  std::optional<PerTime<double>> medians_;
  std::map<Index, Mixture<Real>> starts_;
};

}  // namespace

StepOne fit_step_one(Worker& worker, const DataSet& data, const Options& options, bool needs_trial) {
  DeviceFitter trainer(worker, data, data.train, data.held_out, "train");
  std::map<Settings, Mixture<Real>> trained;  // By the options that the search returns if that candidate wins.
  const Tuned search =
      search_step_one(options, data.all.d, data.train.size(), needs_trial, [&](const Options& candidate) {
        const MmdTask done = trainer.fit(candidate);
        const EarlyStopping stopping(done.stopping);
        trained[candidate.with("steps", std::to_string(stopping.best_step())).given()] = done.best;
        return Trial{nullptr, finite(stopping.best_score()), stopping.best_step(), stopping.reason()};
      });
  return {search, trained[search.options.given()],
          DeviceFitter(worker, data, data.all, {}, "all").fit(search.options).best};
}

}  // namespace driftmix::gpu
