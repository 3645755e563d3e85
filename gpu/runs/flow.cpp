#include "gpu/runs/fits.hpp"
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

  [[nodiscard]] FlowFit train(const FlowShape& shape, const float* start, const Rows& rows, const Rows& held_out,
                              std::uint64_t seed, int steps, double rate, int patience) const {
    FlowFit kernel{};
    kernel.flow = {whitened_.flow.whitening, shape};
    kernel.flow.parameters = worker_.keep<float>(kernel.flow.size());
    kernel.flow.work = worker_.scratch<float>(kernel.flow.work_size());
    kernel.start = start;
    kernel.mask = upload(shape.mask());
    kernel.rows = rows;
    kernel.held_out = held_out;
    kernel.jitter = whitened_.jitter;
    kernel.stream = FlowTrainer::stream(seed);
    kernel.steps = steps;
    kernel.rate = rate;
    kernel.stopping = StoppingRule(patience);
    kernel.work = worker_.scratch<float>(kernel.work_size());
    kernel.order = worker_.scratch<Index>(rows.size() + flow::batch_size);
    kernel.log_densities = worker_.scratch<double>(held_out.size());
    return worker_.launch_one(kernel);
  }

 private:
  Worker& worker_;
  Whiten whitened_{};
};

ScoredMixtures as_mixtures(Worker& worker, Flow flow) {
  flow.work = worker.scratch<float>(flow.work_size());
  const FlowMixtures done =
      worker.launch_one(FlowMixtures{flow, worker.keep<Real>(4 * flow.shape.components * scored_times)});
  ScoredMixtures mixtures;
  for (Index i = 0; i < scored_times; ++i) mixtures[i] = done.at(i);
  return mixtures;
}

}  // namespace

DeviceFit fit_flow(Worker& worker, const DataSet& data, const Options& options) {
  const FlowFitter fitter(worker, data);
  std::map<Settings, Flow> trained;
  const FlowSearch search = search_flow(
      data.all.d, options, data.seed(), [&](const FlowShape& shape, const Floats& initial, const Options& candidate) {
        const FlowFit done =
            fitter.train(shape, fitter.upload(initial), data.train, data.held_out, data.seed(),
                         candidate.integer("steps"), candidate.real("rate"), candidate.integer("patience"));
        trained[candidate.given()] = done.flow;
        const EarlyStopping stopping(done.stopping);
        return Trial{nullptr, stopping.best_score(), stopping.best_step(), stopping.reason()};
      });
  const Flow& best = trained.at(search.winner);
  const Flow flow =
      fitter.train(best.shape, best.parameters, data.all, {}, search.last_seed, search.last_steps, search.last_rate, 0)
          .flow;
  if (data.all.d == 1) return {as_mixtures(worker, flow), search.report};
  return {{}, search.report, flow};
}

}  // namespace driftmix::gpu
