#include "methods/drift/field.hpp"

#include "core/base/parallel.hpp"
#include "core/math/statistics.hpp"
#include "core/simd/kernels.hpp"

namespace driftmix::drift {
namespace {

/// The states of points that have not grown. Rows of zeros fill the batch.
Batch padded_states(const Matrix& values, const Architecture& shape) {
  const Index rows = (values.rows() + simd::batch_multiple - 1) / simd::batch_multiple * simd::batch_multiple;
  Batch states = Batch::Zero(rows, shape.states());
  states.topLeftCorner(values.rows(), shape.dim) = values.cwiseMax(-1e15).cwiseMin(1e15).cast<float>();
  return states;
}

void mean_rates(const std::vector<Network>& members, const Batch& states, float time, Batch& rates) {
  constexpr Index tile = 128;  // Its units stay in the cache.
  rates.setZero(states.rows(), states.cols());
  Network::Memo memo;
  Batch own;
  for (Index first = 0; first < states.rows(); first += tile) {
    const Batch part = states.middleRows(first, std::min(tile, states.rows() - first));
    for (const Network& member : members) {
      member.evaluate(part, Eigen::ArrayXf::Constant(part.rows(), time), own, memo);
      rates.middleRows(first, part.rows()) += own / static_cast<float>(members.size());
    }
  }
}

/// The first `rows` of some changes of state, in standard units.
Matrix restored(const Batch& changes, Index rows, const NetworkUnits& units) {
  Matrix result = changes.topRows(rows).cast<double>();
  result.leftCols(units.spread.size()) *= units.spread.asDiagonal();
  return result;
}

}  // namespace

NetworkUnits NetworkUnits::of(const Snapshots& data) {
  const Index last = data.size() - 1;
  NetworkUnits units{Vector(data.dim()), Vector(data.dim()), 1, data.times[last]};
  if (last > 0) units.gap = (data.times[last] - data.times[0]) / static_cast<double>(last);
  for (Index j = 0; j < data.dim(); ++j) {
    const double low = sample_quantile(data.rows.x.col(j), 0.02);
    const double high = sample_quantile(data.rows.x.col(j), 0.98);
    units.centre[j] = (low + high) / 2;
    units.spread[j] = std::max((high - low) / 4, 0.25);
  }
  return units;
}

Matrix NetworkUnits::values(const MatrixView& x) const {
  return (x.rowwise() - centre.transpose()) * spread.cwiseInverse().asDiagonal();
}

float NetworkUnits::time(double t) const { return static_cast<float>(4 * (std::min(t, last_time) - 0.5)); }

Stretch NetworkUnits::stretch(double from, double to) const {
  constexpr double steps_per_gap = 2;
  constexpr Index most_steps = 32;
  const double duration = (to - from) / gap;
  const Index steps = std::clamp<Index>(std::lround(steps_per_gap * duration), 1, most_steps);
  return {static_cast<float>(duration), steps, time(from), time(to)};
}

Matrix Field::velocity(double t, const MatrixView& x) const {
  Batch rates;
  mean_rates(members, padded_states(units.values(x), shape()), units.time(t), rates);
  return restored(rates, x.rows(), units).leftCols(x.cols()) / units.gap;
}

void Field::carry(const MatrixView& x, const Vector& times, Rng& rng,
                  const std::function<void(Waypoint)>& visit) const {
  const Batch start = padded_states(units.values(x), shape());
  Eigen::ArrayXf noise = Eigen::ArrayXf::Zero(x.cols());
  for (const Network& member : members) noise += member.noise() / static_cast<float>(members.size());
  BatchStepper stepper;
  Batch states = start;
  Batch rates;
  for (Index k = 0; k < times.size(); ++k) {
    if (k > 0) {
      const auto width = static_cast<float>((times[k] - times[k - 1]) / units.gap);
      const Eigen::VectorXf deviations = noise * std::sqrt(width / 2);
      const auto shake = [&] {
        states.topLeftCorner(x.rows(), x.cols()) +=
            rng.normal_matrix(x.rows(), x.cols()).cast<float>() * deviations.asDiagonal();
      };
      shake();
      stepper.step(states, width, [&](Index stage, const Batch& probe, Batch& out) {
        mean_rates(members, probe, units.time(std::lerp(times[k - 1], times[k], double{BatchStepper::method.c[stage]})),
                   out);
      });
      shake();
    }
    throw_if_cancelled();
    mean_rates(members, states, units.time(times[k]), rates);
    visit({times[k], restored(states - start, x.rows(), units), restored(rates, x.rows(), units) / units.gap});
  }
}

Matrix changes_at(const std::vector<Waypoint>& route, double t) {
  const Bracket at = bracket(Vector::NullaryExpr(count(route), [&](Index k) { return route[k].t; }), t);
  const Waypoint& left = route[at.left];
  const Waypoint& right = route[at.right];
  const double s = at.share;
  const double arrived = s * s * (3 - 2 * s);
  const double bend = (right.t - left.t) * s * (1 - s);
  return (1 - arrived) * left.changes + arrived * right.changes + bend * ((1 - s) * left.rates - s * right.rates);
}

Json Field::save() const {
  Json networks = Json::array();
  for (const Network& member : members) networks.push_back(save_vector(member.parameters.cast<double>()));
  return {{"centre", save_vector(units.centre)},
          {"spread", save_vector(units.spread)},
          {"gap", units.gap},
          {"last_time", units.last_time},
          {"hidden", shape().hidden},
          {"layers", shape().layers},
          {"time", shape().has_time},
          {"growth", shape().has_growth},
          {"noise", shape().has_noise},
          {"networks", networks}};
}

Field Field::load(const Json& saved, Index dim) {
  Field field{
      {load_vector(saved, "centre", dim), load_vector(saved, "spread", dim), saved.at("gap"), saved.at("last_time")},
      {}};
  const NetworkUnits& units = field.units;
  expect(units.spread.minCoeff() > 1e-6 && units.gap > 1e-12 && units.gap <= 1 && std::abs(units.last_time) <= 1,
         "the field's units are out of range");
  const Architecture shape{dim,
                           load_integer(saved, "hidden", 1, most_hidden),
                           load_integer(saved, "layers", 0, most_layers),
                           saved.at("time"),
                           saved.at("growth"),
                           saved.at("noise")};
  const Json& networks = saved.at("networks");
  expect(networks.is_array() && !networks.empty() && count(networks) <= most_members,
         "the number of networks is out of range");
  for (const Json& network : networks) {
    const Vector parameters = load_vector({{"network", network}}, "network", shape.size());
    expect(parameters.cwiseAbs().maxCoeff() < 1e4, "a network holds a number out of range");
    field.members.push_back({shape, parameters.cast<float>()});
  }
  return field;
}

}  // namespace driftmix::drift
