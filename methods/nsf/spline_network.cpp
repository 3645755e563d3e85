#include "methods/nsf/spline_network.hpp"

#include "core/math/formulas.hpp"
#include "core/simd/dense_layer.hpp"

namespace driftmix {
namespace {

constexpr Index per_spline = RationalSpline::size;
constexpr double input_reach = 4;  // Inputs are cut off here, or the network would extrapolate along straight lines.

/// One layer's two matrices, within all the parameters.
template <class Values>
auto layer_of(const SplineNetwork& network, Values& values, Index layer) {
  const DenseLayer to_hidden{layer * network.size() / network.layers, network.inputs(), network.hidden};
  const DenseLayer to_outputs = to_hidden.next(network.inputs() + network.hidden, network.outputs());
  return std::pair(to_hidden.weights(values), to_outputs.weights(values));
}

/// A layer's inputs, and below them its hidden units.
Matrix features_of(const SplineNetwork& network, const Vector& parameters, Index layer, const Vector& t,
                   const Matrix& points) {
  Matrix features = Matrix::Ones(network.inputs() + network.hidden, points.cols());
  features.topRows(network.dim) = points.cwiseMin(input_reach).cwiseMax(-input_reach);
  features.row(network.dim) = 4 * (t.array() - 0.5);
  features.bottomRows(network.hidden) =
      (layer_of(network, parameters, layer).first * features.topRows(network.inputs())).cwiseMax(0);
  return features;
}

/// What a layer saw and computed on the way forward.
struct SplineLayerPass {
  Matrix input;
  Matrix features;
  std::vector<RationalSpline> splines{};  ///< In the order of the entries of `input`.
};

/// Takes `points` through a layer, and adds its log slopes to `logs`.
SplineLayerPass pass_layer(const SplineNetwork& network, const Vector& parameters, Index layer, const Vector& t,
                           Matrix& points, Vector& logs) {
  SplineLayerPass pass{points, features_of(network, parameters, layer, t, points)};
  const Matrix raw = (layer_of(network, parameters, layer).second * pass.features).reshaped(per_spline, points.size());
  pass.splines.reserve(points.size());
  for (Index entry = 0; entry < points.size(); ++entry) {
    const RationalSpline::Image image = pass.splines.emplace_back(raw.col(entry))(points(entry));
    points(entry) = image.value;
    logs[entry / network.dim] += image.log_slope;
  }
  points.colwise().reverseInPlace();
  return pass;
}

}  // namespace

Vector SplineNetwork::mask() const {
  Vector kept = Vector::Ones(size());
  for (Index layer = 0; layer < layers; ++layer) {
    auto [to_hidden, to_outputs] = layer_of(*this, kept, layer);
    for (Index unit = 0; unit < hidden; ++unit) {
      const Index seen = unit % dim;  // How many coordinates it reads.
      to_hidden.row(unit).segment(seen, dim - seen).setZero();
      to_outputs.col(inputs() + unit).head(seen * per_spline).setZero();
    }
    for (Index j = 0; j < dim; ++j) to_outputs.col(j).head((j + 1) * per_spline).setZero();
  }
  return kept;
}

Vector SplineNetwork::initial(Rng& rng) const {
  Vector parameters = Vector::Zero(size());
  for (Index layer = 0; layer < layers; ++layer) {
    layer_of(*this, parameters, layer).first =
        Matrix::NullaryExpr(hidden, inputs(), [&] { return rng.normal(); }) / std::sqrt(inputs());
  }
  return parameters.cwiseProduct(mask());
}

Vector SplineNetwork::log_density(const Vector& parameters, const Vector& t, Matrix points) const {
  constexpr Index chunk = 512;
  Vector result(t.size());
  for (Index first = 0; first < t.size(); first += chunk) {
    const Index n = std::min(chunk, t.size() - first);
    Matrix own = points.middleCols(first, n);
    Vector logs = Vector::Constant(n, -static_cast<double>(dim) * log_root_two_pi);
    for (Index layer = 0; layer < layers; ++layer) pass_layer(*this, parameters, layer, t.segment(first, n), own, logs);
    result.segment(first, n) = logs - own.colwise().squaredNorm().transpose() / 2;
  }
  return result;
}

Vector SplineNetwork::gradient(const Vector& parameters, const Vector& t, Matrix points, const Vector& weights) const {
  Vector logs = Vector::Zero(t.size());
  std::vector<SplineLayerPass> passes;
  passes.reserve(layers);
  for (Index layer = 0; layer < layers; ++layer)
    passes.push_back(pass_layer(*this, parameters, layer, t, points, logs));

  Vector result(size());
  Matrix by_points = points * weights.asDiagonal();
  Matrix by_raw(outputs(), t.size());
  for (Index layer = layers - 1; layer >= 0; --layer) {
    const SplineLayerPass& pass = passes[layer];
    by_points.colwise().reverseInPlace();
    for (Index entry = 0; entry < by_points.size(); ++entry) {
      RationalSpline::Parameters own;
      by_points(entry) = pass.splines[entry].backward(pass.input(entry), by_points(entry), -weights[entry / dim], own);
      by_raw.col(entry / dim).segment<per_spline>(entry % dim * per_spline) = own;
    }
    const auto [to_hidden, to_outputs] = layer_of(*this, parameters, layer);
    const Matrix by_features = to_outputs.transpose() * by_raw;
    const Matrix by_units = (pass.features.bottomRows(hidden).array() > 0).select(by_features.bottomRows(hidden), 0);
    layer_of(*this, result, layer).first = by_units * pass.features.topRows(inputs()).transpose();
    layer_of(*this, result, layer).second = by_raw * pass.features.transpose();
    const Matrix by_seen = by_features.topRows(dim) + to_hidden.leftCols(dim).transpose() * by_units;
    by_points += (pass.input.array().abs() < input_reach).select(by_seen, 0);
  }
  return result;
}

Matrix SplineNetwork::images(const Vector& parameters, const Vector& t, Matrix points) const {
  Vector logs = Vector::Zero(t.size());
  for (Index layer = 0; layer < layers; ++layer) pass_layer(*this, parameters, layer, t, points, logs);
  return points;
}

Matrix SplineNetwork::invert(const Vector& parameters, const Vector& t, Matrix noise) const {
  for (Index layer = layers - 1; layer >= 0; --layer) {
    noise.colwise().reverseInPlace();
    for (Index j = 0; j < dim; ++j) {  // The masks hide the coordinates that are not yet inverted.
      const Matrix raw = layer_of(*this, parameters, layer).second.middleRows(j * per_spline, per_spline) *
                         features_of(*this, parameters, layer, t, noise);
      for (Index i = 0; i < noise.cols(); ++i) noise(j, i) = RationalSpline(raw.col(i)).inverse(noise(j, i));
    }
  }
  return noise;
}

}  // namespace driftmix
