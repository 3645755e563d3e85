#include "methods/node/local_network.hpp"

#include <algorithm>
#include <numeric>

namespace driftmix {

LocalNetwork::LocalNetwork(const WeightNetwork& whole, const Vector& times) : whole_(whole) {
  constexpr Index gaps_per_stretch = 4;
  const Index last = times.size() - 1;
  for (Index i = 0; i < last; i += gaps_per_stretch) add_stretch(times[i], times[std::min(i + gaps_per_stretch, last)]);
}

void LocalNetwork::add_stretch(double from, double to) {
  constexpr double flat_beyond = 8;  // There tanh is within 3e-7 of its limit.
  constexpr Index vector_lanes = 4;
  const NetworkLayout& layout = whole_.layout();
  const auto input_at = [&](double t) -> Eigen::ArrayXd {
    return whole_.parameters.segment(layout.hidden * layout.states, 2 * layout.hidden).reshaped(layout.hidden, 2) *
           Eigen::Vector2d(t, 1);
  };
  // How near each unit's input, which rises with time, comes to zero.
  const Eigen::ArrayXd nearest = input_at(from).max(0) + input_at(to).min(0);
  Indices units(layout.hidden);
  std::iota(units.begin(), units.end(), 0);
  std::ranges::stable_sort(units, {}, [&](Index h) { return std::abs(nearest[h]); });
  const Index active = (nearest.abs() < flat_beyond).count();
  units.resize(std::min((active / vector_lanes + 1) * vector_lanes, layout.hidden));

  Stretch stretch{WeightNetwork(layout.states, count(units)), {}, nearest.sign(), parameter_count_};
  stretch.flat(units).setZero();
  for (Index column = 0; column < layout.inputs() + layout.states; ++column) {
    for (const Index h : units) stretch.sources.push_back(column * layout.hidden + h);
  }
  for (Index place = layout.bias_offset(); place < layout.size(); ++place) stretch.sources.push_back(place);
  parameter_count_ += stretch.network.parameter_count();
  memo_size_ = std::max(memo_size_, stretch.network.memo_size());
  stretches_.push_back(std::move(stretch));
  ends_.push_back(to);
}

void LocalNetwork::refresh() {
  const NetworkLayout& layout = whole_.layout();
  const Eigen::Map<const Matrix> outputs(&whole_.parameters[layout.second_offset()], layout.hidden, layout.states);
  for (Stretch& stretch : stretches_) {
    for (Index i = 0; i < count(stretch.sources); ++i)
      stretch.network.parameters[i] = whole_.parameters[stretch.sources[i]];
    for (Index s = 0; s < layout.states; ++s) stretch.network.output_bias()[s] += outputs.col(s).dot(stretch.flat);
  }
}

void LocalNetwork::add_to_whole(const Vector& own, Vector& whole) const {
  const NetworkLayout& layout = whole_.layout();
  Eigen::Map<Matrix> by_outputs(&whole[layout.second_offset()], layout.hidden, layout.states);
  for (const Stretch& stretch : stretches_) {
    const double* slopes = &own[stretch.offset];
    for (Index i = 0; i < count(stretch.sources); ++i) whole[stretch.sources[i]] += slopes[i];
    const double* by_bias = slopes + stretch.network.layout().bias_offset();
    for (Index s = 0; s < layout.states; ++s) by_outputs.col(s) += by_bias[s] * stretch.flat;
  }
}

const LocalNetwork::Stretch& LocalNetwork::stretch_at(double t) const {
  return stretches_[std::lower_bound(ends_.begin(), ends_.end() - 1, t) - ends_.begin()];
}

void LocalNetwork::evaluate(double t, const double* y, double* slope, double* memo) const {
  stretch_at(t).network.evaluate(t, y, slope, memo);
}

void LocalNetwork::pull_back(double* memo, const double* cotangent, double* by_state, double* by_parameters) const {
  const double t = memo[size()];  // The memo starts with the inputs: the state, and then the time.
  const Stretch& stretch = stretch_at(t);
  stretch.network.pull_back(memo, cotangent, by_state, by_parameters + stretch.offset);
}

}  // namespace driftmix
