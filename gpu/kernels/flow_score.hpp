#pragma once

#include "gpu/kernels/flow.hpp"
#include "gpu/kernels/score.hpp"

namespace driftmix::gpu {

/// Writes out a flow in one dimension as the Gaussian mixture that it is at each scored time, for `Score`.
struct FlowMixtures {
  Flow flow;
  Real* out;  ///< Four values for each component and time.

  [[nodiscard]] DRIFTMIX_PORTABLE Mixture<Real> at(Index time) const {
    const Index k = flow.shape.components;
    Real* own = out + 4 * k * time;
    return {1, CovarianceShape::diagonal, k, 1, own, own + k, own + 2 * k, own + 3 * k};
  }

  DRIFTMIX_PORTABLE void run(const Block& block) const {
    static_assert(scored_times <= flow::batch_size);
    const FlowPass<FlowTeam> pass = flow.pass(block);
    const Index k = flow.shape.components;
    pass.set_times([](Index i) { return static_cast<float>(scored_time(i)); });
    block.split(pass.rows, [&](Index i) { pass.point(i, 0) = 0; });
    pass.forward(flow.parameters);
    block.each(scored_times, [&](Index i) {
      const Mixture<Real> mixture = at(i);
      const auto output = [&](Index o) { return pass.conditional(i, o); };
      for (Index c = 0; c < k; ++c) {
        const flow::Component component(output, k, c, flow.centre(scored_time(i), 0), *flow.whitening.covariances);
        mixture.means[c] = static_cast<Real>(component.mean);
        mixture.covariances[c] = static_cast<Real>(component.variance);
        mixture.update_root(c);
        mixture.weights[c] = output(flow.shape.outputs(0) - k + c);
      }
      softmax_into(mixture.weights, k, mixture.weights);
    });
  }
};

/// `score` at one time, for a flow in several dimensions.
struct FlowScore {
  /// The truth's for the log density, the truth's for L2, and the flow's.
  static constexpr Index draws = scoring::density_points + 2 * scoring::draws;

  Flow flow;
  double t;
  Mixture<Real> truth;
  RandomStream fit_stream;
  RandomStream truth_stream;
  Real* points;           ///< A row for each of `draws`.
  double* log_densities;  ///< Two for each of `draws`.
  double* odds;           ///< For the truth's atoms.
  Scores scores{};

  DRIFTMIX_PORTABLE void run(const Block& block) {
    constexpr Index first = scoring::density_points;
    const Index d = truth.d;
    Real* from_fit = points + (first + scoring::draws) * d;
    block.once([&] { truth.draw(truth_stream, first + scoring::draws, odds, points); });
    draw(block, from_fit);
    double* log_fit = log_densities;
    double* log_truth = log_densities + draws;
    flow.log_densities(
        block, flow.parameters, draws, [&](Index) { return t; }, points, log_fit);
    double jacobian = 0;
    for (Index j = 0; j < d; ++j) jacobian += std::log(flow.whitening.factor(0).at(j, j));
    block.each(draws, [&](Index i) {
      log_fit[i] += jacobian;
      log_truth[i] = truth.log_density(points + i * d);
    });

    Scores found;
    found.log_density = block.sum(first, [&](Index i) { return log_fit[i]; }) / first;
    found.cdf_error = cdf_error(block, truth, points, true, [&](const Real* x) { return share_below(from_fit, d, x); });
    const auto sum = [&](Index n, auto term) { return block.sum(n, term); };
    scoring::set_sampled_l2(log_fit + first, log_truth + first, sum, found);
    found.l2 = found.relative_l2 * std::sqrt(inner_product(block, truth, truth));
    block.once([&] { scores = found; });
  }

 private:
  DRIFTMIX_PORTABLE void draw(const Block& block, Real* out) const {
    const FlowPass<FlowTeam> pass = flow.pass(block);
    const Index d = truth.d;
    RandomStream stream = fit_stream;
    pass.set_times([&](Index) { return static_cast<float>(t); });
    for (Index begin = 0; begin < scoring::draws; begin += pass.rows) {
      pass.sample(flow.parameters, stream);
      block.each(pass.rows, [&](Index i) {
        Real* row = out + (begin + i) * d;
        flow.whitening.colour(
            0, [&](Index j) { return pass.point(i, j); }, row);
        for (Index j = 0; j < d; ++j) row[j] += flow.centre(t, j);
      });
    }
  }
};

}  // namespace driftmix::gpu
