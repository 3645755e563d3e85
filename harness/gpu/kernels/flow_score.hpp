#pragma once

#include "harness/gpu/kernels/flow.hpp"
#include "harness/gpu/kernels/score.hpp"

namespace driftmix::gpu {

/// Writes out a flow in one dimension as the Gaussian mixture that it is at each scored time, for `Score`.
struct FlowMixtures {
  Flow flow;
  Real* out;  ///< Four values for each component and time.
  std::byte* overflow = nullptr;

  template <class Place>
  DRIFTMIX_PORTABLE void lay_out(Place place) {
    flow.lay_out(place);
  }

  [[nodiscard]] DRIFTMIX_PORTABLE Mixture<Real> at(Index time) const {
    const Index k = flow.shape.components;
    Real* own = out + 4 * k * time;
    return {1, CovarianceShape::diagonal, k, 1, own, own + k, own + 2 * k, own + 3 * k};
  }

  DRIFTMIX_PORTABLE void run(const Block& block) const {
    static_assert(scored_times <= flow::batch_size);
    const auto pass = flow.pass(block);
    const Index k = flow.shape.components;
    pass.set_times([](Index i) { return static_cast<float>(scored_time(i)); });
    block.split(pass.rows, [&](int i) { pass.point(i, 0) = 0; });
    pass.forward(flow.parameters);
    block.each(scored_times, [&](int i) {
      const Mixture<Real> mixture = at(i);
      const auto output = [&](Index o) { return pass.conditional(i, static_cast<int>(o)); };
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
  /// The truth's draws for the log density, and its draws for L2.
  static constexpr int truth_draws = scoring::density_points + scoring::draws;
  static constexpr int draws = truth_draws + scoring::draws;  ///< The flow's own come last.

  Flow flow;
  double t;
  Mixture<Real> truth;
  const Real* from_truth;
  RandomStream fit_stream;
  Scores scores{};

  std::byte* overflow = nullptr;
  Real* from_fit = nullptr;
  double* log_fit = nullptr;
  double* log_truth = nullptr;

  template <class Place>
  DRIFTMIX_PORTABLE void lay_out(Place place) {
    flow.lay_out(place);
    place(from_fit, scoring::draws * truth.d);
    place(log_fit, draws);
    place(log_truth, draws);
  }

  DRIFTMIX_PORTABLE void run(const Block& block) {
    constexpr Index first = scoring::density_points;
    const Index d = truth.d;
    const auto point = [&](int i) { return i < truth_draws ? from_truth + i * d : from_fit + (i - truth_draws) * d; };
    draw(block, from_fit);
    Flow::log_densities(
        flow.pass(block), flow.parameters, draws, [&](int) { return t; },
        [&](int i, auto store) { flow.whiten(t, point(i), store); }, log_fit);
    double jacobian = 0;
    for (Index j = 0; j < d; ++j) jacobian += std::log(flow.whitening.factor(0).at(j, j));
    block.each(draws, [&](int i) {
      log_fit[i] += jacobian;
      log_truth[i] = truth.log_density(point(i));
    });

    Scores found;
    found.log_density = block.sum(first, [&](Index i) { return log_fit[i]; }) / first;
    found.cdf_error =
        cdf_error(block, truth, from_truth, true, [&](const Real* x) { return share_below(from_fit, d, x); });
    const auto sum = [&](Index n, auto term) { return block.sum(n, term); };
    scoring::set_sampled_l2(log_fit + first, log_truth + first, sum, found);
    found.l2 = found.relative_l2 * std::sqrt(inner_product(block, truth, truth));
    block.once([&] { scores = found; });
  }

 private:
  DRIFTMIX_PORTABLE void draw(const Block& block, Real* out) const {
    const auto pass = flow.pass(block);
    const Index d = truth.d;
    RandomStream stream = fit_stream;
    pass.set_times([&](Index) { return static_cast<float>(t); });
    for (Index begin = 0; begin < scoring::draws; begin += pass.rows) {
      pass.sample(flow.parameters, stream);
      block.each(pass.rows, [&](int i) {
        Real* row = out + (begin + i) * d;
        flow.whitening.colour(
            0, [&](Index j) { return pass.point(i, static_cast<int>(j)); }, row);
        for (int j = 0; j < d; ++j) row[j] += flow.centre(t, j);
      });
    }
  }
};

}  // namespace driftmix::gpu
