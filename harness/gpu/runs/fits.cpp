#include "harness/gpu/runs/fits.hpp"

#include "core/math/linalg.hpp"
#include "harness/gpu/runs/step_one.hpp"
#include "methods/node/settings.hpp"

namespace driftmix::gpu {
namespace {

/// A kernel estimate at each time. Those of neighbouring times lie side by side.
std::vector<KdeFit> estimate(Worker& worker, const DataSet& data, const Rows& rows, const Rows& held_out,
                             const Options& options) {
  const Index d = rows.d;
  Real* covariances = worker.keep<Real>(observed_times * d * d);
  Real* roots = worker.keep<Real>(observed_times * d * d);
  std::vector<KdeFit> kernels;
  for (Index i = 0; i < observed_times; ++i) {
    const Mixture<Real> fit{d,
                            covariance_shape(options.text("covariance")),
                            1,
                            rows.length(i),
                            rows.snapshot(i),
                            covariances + i * d * d,
                            roots + i * d * d};
    kernels.push_back({fit, static_cast<Real>(options.real("bandwidth")), data.variance_floor, held_out.snapshot(i),
                       held_out.length(i), worker.scratch<Real>(d)});
  }
  worker.launch(std::span(kernels));
  return kernels;
}

/// Trains the ODE on the weights of `step_one`, which was fitted to `rows`.
OdeFit smooth(Worker& worker, const DataSet& data, const Mixture<Real>& step_one, const Rows& rows,
              const Rows& held_out, const Options& options) {
  const CurveSettings settings = curve_settings(options);
  const Index k = step_one.groups;
  const Vector lengths =
      Vector::NullaryExpr(observed_times, [&](Index i) { return static_cast<double>(rows.length(i)); });
  const CurveTargets targets{data.times, Matrix::Zero(k, observed_times), lengths / lengths.mean()};
  const WarmDesign warm = WarmDesign::of(targets, settings);
  const Vector grid = CurveLoss(warm.network, targets, settings).grid();
  if (grid.size() != scored_times) throw std::logic_error("the ODE's grid is not that of the scored times");
  const auto upload = [&](const auto& values, auto as) {
    return worker.upload(std::vector<decltype(as)>(values.data(), values.data() + values.size()));
  };

  OdeFit kernel{};
  kernel.regression = {warm.network.layout(), settings.state,           settings.decay,
                       warm.design.cols(),    upload(warm.design, 0.0), upload(warm.importance, 0.0)};
  kernel.targets = step_one.weights;
  std::copy_n(targets.importance.data(), observed_times, kernel.importance.begin());
  std::copy_n(grid.data(), scored_times, kernel.grid.begin());
  kernel.method = Tableau<Real>::rk4();
  kernel.steps = settings.steps;
  kernel.rate = settings.rate;
  kernel.held_out = held_out;
  kernel.fit = step_one;
  kernel.fit.weights = worker.keep<Real>(scored_times * k);
  kernel.parameters = upload(warm.network.parameters, Real());
  kernel.work = worker.scratch<Real>(kernel.work_size());
  kernel.regression_work = worker.scratch<double>(k * kernel.regression.work_size());
  return worker.launch_one(kernel);
}

}  // namespace

DeviceFit fit_kde(Worker& worker, const DataSet& data, const Options& options) {
  const Options settled = data.all.d == 1 ? options.with_defaults({{"covariance", "full"}}) : options;
  const Tuned tuned = tune(settled, [&](const Options& candidate) {
    if (!has_open_choice(settled)) return Trial{};
    double total = 0;
    for (const KdeFit& kernel : estimate(worker, data, data.train, data.held_out, candidate))
      total += kernel.log_likelihood;
    return Trial{nullptr, finite(total / static_cast<double>(data.held_out.size()))};
  });
  const std::vector<KdeFit> kernels = estimate(worker, data, data.all, {}, tuned.options);
  DeviceFit fit{{}, tuned.report()};
  for (Index i = 0; i < scored_times; ++i) {
    fit.at[i] = kernels[i / 2].fit;
    fit.at[i].groups = 1 + i % 2;
    fit.at[i].share = static_cast<Real>(i % 2) / 2;
  }
  return fit;
}

DeviceFit fit_mmd(Worker& worker, const DataSet& data, const Options& options) {
  const StepOne step = fit_step_one(worker, data, options, false);
  DeviceFit fit{{}, step.search.report()};
  for (Index i = 0; i < scored_times; ++i) fit.at[i] = step.fitted.after(i / 2, static_cast<Real>(i % 2) / 2);
  return fit;
}

DeviceFit fit_node(Worker& worker, const DataSet& data, const Options& options) {
  const StepOne first = fit_step_one(worker, data, step_one_options(options), !options.is_set("decay"));
  const Tuned second = search_step_two(options, first.search, [&](const Options& candidate) {
    return finite(smooth(worker, data, first.trained, data.train, data.held_out, candidate).score);
  });
  const Mixture<Real> curve = smooth(worker, data, first.fitted, data.all, {}, second.options).fit;
  DeviceFit fit{{}, second.report()};
  for (Index i = 0; i < scored_times; ++i) fit.at[i] = curve.after(i);
  return fit;
}

}  // namespace driftmix::gpu
