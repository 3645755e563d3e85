#include "harness/gpu/runs/data_set.hpp"

#include "core/estimation/tuning.hpp"
#include "simulation/scores.hpp"

namespace driftmix::gpu {
namespace {

/// A mixture with a covariance for each Gaussian on the device, in the units of `scaling`.
template <class T>
Mixture<T> upload_mixture(Worker& worker, const DistributionPtr& distribution, const Scaling& scaling) {
  const GaussianMixture& mixture = *as_mixture(*distribution);
  const std::vector<GaussianGroup>& groups = mixture.groups();
  const Index d = mixture.dim();
  const Index k = count(groups);
  const CovarianceShape shape = mixture.diagonal() ? CovarianceShape::diagonal : CovarianceShape::full;
  std::vector<T> values(k * (d + 2 * d * d + 1));
  const auto view = [&](T* data) {
    return Mixture<T>{d, shape, k, 1, data, data + k * d, data + k * d * (d + 1), data + k * d * (2 * d + 1)};
  };
  const Mixture<T> host = view(values.data());
  for (Index s = 0; s < k; ++s) {
    const Matrix mean = scaling.standardise(groups[s].means);
    for (Index j = 0; j < d; ++j) {
      host.mean(s)[j] = static_cast<T>(mean(0, j));
      for (Index l = 0; l < d; ++l)
        host.covariance(s)[l * d + j] =
            static_cast<T>(groups[s].covariance(j, l) / (scaling.spread[j] * scaling.spread[l]));
    }
    host.update_root(s);
    host.weights[s] = static_cast<T>(groups[s].weights[0]);
  }
  return view(worker.upload(values));
}

template <class T>
Mixture<T> upload_truth(Worker& worker, const Task& task, double t, const Scaling& scaling) {
  return upload_mixture<T>(worker, find_scenario(task.scenario).truth(t, task.dim), scaling);
}

Scaling no_scaling(Index d) { return {0, 1, Vector::Zero(d), Vector::Ones(d)}; }

}  // namespace

ScoredMixtures DataSet::upload(Worker& worker, const Process& fit) const {
  ScoredMixtures mixtures;
  for (Index i = 0; i < scored_times; ++i) {
    // Rounded as a model's times are, which decides on which side of a jump a midpoint falls.
    const DistributionPtr now = fit.at(scaling_.time(scored_time(i)));
    mixtures[i] = upload_mixture<Real>(worker, now, no_scaling(now->dim()));
  }
  return mixtures;
}

double finite(double score) {
  if (!std::isfinite(score)) throw Unsupported("a score is not finite");
  return score;
}

DataSet::DataSet(Worker& worker, const Task& task)
    : shared([&worker] { return worker.seconds(); }), task_(task), scaling_(no_scaling(task.dim)) {
  const Index d = all.d = train.d = held_out.d = task.dim;
  const Indices places = plan_split();
  double* raw = simulate(worker);
  all.x = worker.keep<Real>(all.size() * d);
  train.x = worker.keep<Real>(all.size() * d);
  held_out.x = train.row(train.size());
  variance_floor = worker.keep<Real>(d);
  const Standardise done = worker.launch_one(
      Standardise{raw, all, worker.upload(places), train.x, variance_floor, worker.scratch<double>(2 * all.size())});
  scaling_.centre = Eigen::Map<const Vector>(done.centre.data(), d);
  scaling_.spread = Eigen::Map<const Vector>(done.spread.data(), d);
  truth_ = draw_truth(worker);
}

double* DataSet::simulate(Worker& worker) const {
  Simulate kernel{{task_.n, {}, {}, {}, worker.keep<double>(all.size() * all.d)}};
  for (Index i = 0; i < observed_times; ++i) {
    kernel.truth[i] = upload_truth<double>(worker, task_, observed_time(i), scaling_);
    kernel.streams[i] = snapshot_stream(task_.data_seed, i);
    kernel.odds[i] = worker.scratch<double>(kernel.truth[i].atoms());
  }
  return worker.launch_one(kernel).out;
}

DrawTruth DataSet::draw_truth(Worker& worker) const {
  const Index n = all.d == 1 ? scoring::density_points : FlowScore::truth_draws;  // There, every fit is a mixture.
  DrawTruth kernel{{n, {}, {}, {}, worker.keep<Real>(scored_times * n * all.d)}};
  for (Index i = 0; i < scored_times; ++i) {
    kernel.truth[i] = upload_truth<Real>(worker, task_, scored_time(i), scaling_);
    kernel.streams[i] = ScoreStreams(task_.data_seed + i).truth;
    kernel.odds[i] = worker.scratch<double>(kernel.truth[i].atoms());
  }
  return worker.launch_and_keep_inputs(kernel);
}

// The split does not depend on the values, so the host splits the rows' numbers.
Indices DataSet::plan_split() {
  const Index rows = observed_times * task_.n;
  const Vector t = Vector::NullaryExpr(rows, [&](Index r) { return scaling_.time(observed_time(r / task_.n)); });
  const Snapshots numbers = group_automatically({t, Vector::LinSpaced(rows, 0, static_cast<double>(rows - 1))});
  const Split split = split_for_tuning(numbers, seed());
  times = numbers.times;
  std::ranges::copy(numbers.bounds, all.bounds.begin());
  std::ranges::copy(split.train.bounds, train.bounds.begin());
  std::ranges::copy(split.held_out.bounds, held_out.bounds.begin());
  Indices places(rows);
  Index next = 0;
  for (const Snapshots* part : {&split.train, &split.held_out}) {
    for (Index r = 0; r < part->rows.size(); ++r) places[std::lround(part->rows.x(r, 0))] = next++;
  }
  return places;
}

std::vector<Scores> DataSet::score(Worker& worker, const ScoredMixtures& fit) const {
  std::vector<Score> kernels;
  for (Index i = 0; i < scored_times; ++i) {
    kernels.push_back({fit[i], truth_.truth[i], truth_.at(i), ScoreStreams(task_.data_seed + i).fit,
                       worker.scratch<Real>(scoring::draws * all.d), worker.scratch<double>(fit[i].atoms())});
  }
  worker.launch(std::span(kernels));
  std::vector<Scores> result(scored_times);
  for (Index i = 0; i < scored_times; ++i) result[i] = in_scenario_units(kernels[i].scores);
  return result;
}

std::vector<Scores> DataSet::score(Worker& worker, const Flow& flow) const {
  constexpr Index together = 7;  // Each block needs room for the whole network.
  std::vector<Scores> result;
  for (Index first = 0; first < scored_times; first += together) {
    std::vector<FlowScore> kernels;
    for (Index i = first; i < std::min(first + together, scored_times); ++i)
      kernels.push_back({flow, scored_time(i), truth_.truth[i], truth_.at(i), ScoreStreams(task_.data_seed + i).fit});
    worker.launch(std::span(kernels));
    for (const FlowScore& kernel : kernels) result.push_back(in_scenario_units(kernel.scores));
  }
  return result;
}

Scores DataSet::in_scenario_units(const Scores& standard) const {
  const double log_volume = scaling_.spread.array().log().sum();
  return {.l2 = finite(standard.l2 * std::exp(-log_volume / 2)),
          .relative_l2 = finite(standard.relative_l2),
          .relative_l2_se = finite(standard.relative_l2_se),
          .cdf_error = finite(standard.cdf_error),
          .log_density = finite(standard.log_density - log_volume)};
}

}  // namespace driftmix::gpu
