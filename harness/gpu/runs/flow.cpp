#include "harness/gpu/runs/fits.hpp"
#include "methods/flow/search.hpp"
#include "methods/flow/training.hpp"

namespace driftmix::gpu {
namespace {

class FlowFitter {
 public:
  FlowFitter(Worker& worker, const DataSet& data) : worker_(worker) {
    const Index d = data.all.d;
    const Mixture<Real> whitening{
        d, CovarianceShape::full, 1, 2, worker.keep<Real>(2 * d), worker.keep<Real>(d * d), worker.keep<Real>(d * d)};
    whitened_ = worker.launch_one(Whiten{data.all, data.variance_floor, {whitening, {}}, worker.keep<float>(d * d)});
  }

  [[nodiscard]] const float* upload(const Floats& values) const {
    return worker_.upload(std::vector<float>(values.begin(), values.end()));
  }

  [[nodiscard]] FlowTask train(const FlowShape& shape, const float* start, const Rows& rows, const Rows& held_out,
                               std::uint64_t seed, int steps, double rate, int patience) const {
    const auto narrow = [](Index size) { return static_cast<int>(size); };
    const FlowShapeOf<int> narrowed{narrow(shape.dim), narrow(shape.layers), narrow(shape.hidden),
                                    narrow(shape.components), narrow(shape.reach)};
    const FlowTask task{.flow = {whitened_.flow.whitening, narrowed, worker_.keep<float>(shape.size())},
                        .start = start,
                        .mask = upload(flow_mask(shape)),
                        .rows = rows,
                        .held_out = held_out,
                        .jitter = whitened_.jitter,
                        .stream = FlowTrainer::stream(seed),
                        .steps = steps,
                        .rate = rate,
                        .stopping = StoppingRule(patience)};
    if (shape.dim == 1) return worker_.launch_one(FlowFit<1>(task));
    if (shape.dim == 10) return worker_.launch_one(FlowFit<10>(task));
    return worker_.launch_one(FlowFit<0>(task));
  }

 private:
  Worker& worker_;
  Whiten whitened_{};
};

ScoredMixtures as_mixtures(Worker& worker, const Flow& flow) {
  const FlowMixtures done =
      worker.launch_one(FlowMixtures{flow, worker.keep<Real>(4 * flow.shape.components * scored_times)});
  ScoredMixtures mixtures;
  for (Index i = 0; i < scored_times; ++i) mixtures[i] = done.at(i);
  return mixtures;
}

}  // namespace

DeviceFit fit_flow(Worker& worker, const DataSet& data, const Options& options) {
  const FlowFitter fitter(worker, data);
  std::map<Settings, std::pair<FlowShape, const float*>> trained;
  const FlowSearch search = search_flow(
      data.all.d, options, data.seed(), [&](const FlowShape& shape, const Floats& initial, const Options& candidate) {
        const FlowTask done =
            fitter.train(shape, fitter.upload(initial), data.train, data.held_out, data.seed(),
                         candidate.integer("steps"), candidate.real("rate"), candidate.integer("patience"));
        trained[candidate.given()] = {shape, done.flow.parameters};
        const EarlyStopping stopping(done.stopping);
        return Trial{nullptr, stopping.best_score(), stopping.best_step(), stopping.reason()};
      });
  const auto& [shape, parameters] = trained.at(search.winner);
  const Flow flow =
      fitter.train(shape, parameters, data.all, {}, search.last_seed, search.last_steps, search.last_rate, 0).flow;
  if (data.all.d == 1) return {as_mixtures(worker, flow), search.report};
  return {{}, search.report, flow};
}

}  // namespace driftmix::gpu
