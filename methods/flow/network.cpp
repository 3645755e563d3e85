#include "methods/flow/network.hpp"

#include "core/math/statistics.hpp"
#include "core/simd/kernels.hpp"

namespace driftmix {
namespace {

constexpr float max_log_deviation = 9;  // Keeps the exponentials far from overflow.
constexpr float time_gain = 4;          // Gives time about the spread of the other inputs.

}  // namespace

Index FlowShape::offset(Index layer) const {
  Index total = 0;
  for (Index l = 0; l < layer; ++l) total += inputs() * hidden + features() * outputs(l);
  return total;
}

Floats FlowShape::mask() const {
  Floats result(offset(layers));
  float* next = result.data();
  for (Index layer = 0; layer < layers; ++layer) {
    // How many coordinates, in the layer's order, a feature may have seen.
    const auto seen = [&](Index feature) {
      if (feature < dim) return rank(layer, feature) + 1;
      return feature < inputs() ? 0 : (feature - inputs()) % dim;
    };
    for (Index h = 0; h < hidden; ++h) {
      for (Index i = 0; i < inputs(); ++i) *next++ = seen(i) <= seen(inputs() + h) ? 1 : 0;
    }
    for (Index o = 0; o < outputs(layer); ++o) {
      for (Index i = 0; i < features(); ++i) *next++ = seen(i) <= rank(layer, o % dim) ? 1 : 0;
    }
  }
  return result;
}

Floats FlowShape::initial(Rng& rng) const {
  Floats result = Floats::Zero(offset(layers));
  for (Index layer = 0; layer < layers; ++layer) {
    Eigen::Map<FloatMatrix> first(result.data() + offset(layer), inputs(), hidden);
    first = (rng.normal_matrix(inputs(), hidden) * 0.6).cast<float>();
    first.topRows(dim) /= std::sqrt(static_cast<float>(dim));
  }
  // The base's components start apart, or they would never separate.
  Eigen::Map<FloatMatrix> last(result.data() + offset(layers - 1) + inputs() * hidden, features(), outputs(layers - 1));
  for (Index c = 0; c < components && components > 1; ++c) {
    const double centre = normal_quantile((static_cast<double>(c) + 0.5) / static_cast<double>(components));
    last.row(dim + 1).segment(c * dim, dim).setConstant(static_cast<float>(0.8 * centre));
    last.row(dim + 1).segment((components + c) * dim, dim).setConstant(-0.4F);
  }
  return result.cwiseProduct(mask());
}

FlowBatch::FlowBatch(const FlowShape& shape, Index rows)
    : shape_(shape),
      posterior_(rows, shape.components * shape.dim),
      prior_(posterior_.rows(), posterior_.cols()),
      top_(rows, shape.dim),
      totals_(rows, shape.dim),
      by_outputs_(rows, shape.outputs(shape.layers - 1)),
      by_features_(rows, shape.features()),
      by_residuals_(rows, shape.components * shape.dim),
      log_density_(rows) {
  for (Index layer = 0; layer < shape.layers; ++layer) {
    features_.emplace_back(FloatMatrix::Zero(rows, shape.features())).col(shape.dim + 1).setOnes();
    outputs_.emplace_back(rows, shape.outputs(layer));
    precisions_.emplace_back(rows, shape.parts(layer) * shape.dim);
    residuals_.emplace_back(rows, shape.parts(layer) * shape.dim);
  }
}

void FlowBatch::set_times(const Floats& t) {
  for (FloatMatrix& features : features_) features.col(shape_.dim) = time_gain * (t.array() - 0.5F);
}

/// Computes all outputs, or only those of one `coordinate`.
void FlowBatch::run_network(const Floats& parameters, Index layer, std::optional<Index> coordinate) {
  const float* first = parameters.data() + shape_.offset(layer);
  FloatMatrix& features = features_[layer];
  auto units = features.rightCols(shape_.hidden);
  units.setZero();
  simd::add_product(features.data(), rows(), shape_.inputs(), first, 1, shape_.inputs(), shape_.hidden, units.data());
  units = units.cwiseMax(0);
  const Index width = shape_.parts(layer) * shape_.dim;
  const Index together = coordinate ? 1 : width;
  for (Index o = coordinate.value_or(0); o < shape_.outputs(layer); o += coordinate ? shape_.dim : width) {
    auto block = outputs_[layer].middleCols(o, together);
    block.setZero();
    simd::add_product(features.data(), rows(), shape_.features(),
                      first + shape_.inputs() * shape_.hidden + o * shape_.features(), 1, shape_.features(), together,
                      block.data());
    if (o / width == 1) block = block.cwiseMax(-max_log_deviation).cwiseMin(max_log_deviation);
  }
}

void FlowBatch::standardise(Index layer) {
  const Index d = shape_.dim;
  FloatMatrix& precision = precisions_[layer];
  precision = -outputs_[layer].middleCols(precision.cols(), precision.cols());
  simd::exp_in_place(precision.data(), precision.size());
  for (Index at = 0; at < precision.cols(); at += d) {
    residuals_[layer].middleCols(at, d) = (features_[layer].leftCols(d) - outputs_[layer].middleCols(at, d))
                                              .cwiseProduct(precision.middleCols(at, d))
                                              .cwiseMax(-1e12F)
                                              .cwiseMin(1e12F);
  }
}

/// Adds the log densities of the last layer's mixtures, and leaves each component's shares before and after the point.
void FlowBatch::mix_conditionals() {
  const Index d = shape_.dim;
  const Index width = posterior_.cols();
  prior_ = outputs_.back().rightCols(width);
  posterior_ = prior_ - outputs_.back().middleCols(width, width) - 0.5F * residuals_.back().cwiseAbs2();
  for (FloatMatrix* odds : {&posterior_, &prior_}) {
    top_ = odds->leftCols(d);
    for (Index at = d; at < width; at += d) top_ = top_.cwiseMax(odds->middleCols(at, d));
    for (Index at = 0; at < width; at += d) odds->middleCols(at, d) -= top_;
    simd::exp_in_place(odds->data(), odds->size());
    totals_ = odds->leftCols(d);
    for (Index at = d; at < width; at += d) totals_ += odds->middleCols(at, d);
    totals_ = totals_.cwiseInverse();
    for (Index at = 0; at < width; at += d) odds->middleCols(at, d).array() *= totals_.array();
    simd::log_in_place(totals_.data(), totals_.size());
    for (Index j = 0; j < d; ++j) log_density_ += (odds == &posterior_ ? 1.0F : -1.0F) * (top_.col(j) - totals_.col(j));
  }
}

const Floats& FlowBatch::forward(const Floats& parameters) {
  const Index d = shape_.dim;
  log_density_.setConstant(static_cast<float>(-log_root_two_pi * static_cast<double>(d)));
  for (Index layer = 0; layer < shape_.layers; ++layer) {
    run_network(parameters, layer);
    standardise(layer);
    if (layer + 1 < shape_.layers) features_[layer + 1].leftCols(d) = residuals_[layer];
    for (Index j = 0; j < d && shape_.parts(layer) == 1; ++j) log_density_ -= outputs_[layer].col(d + j);
  }
  if (shape_.components > 1) mix_conditionals();
  for (Index j = 0; j < d && shape_.components == 1; ++j) log_density_ -= 0.5F * residuals_.back().col(j).cwiseAbs2();
  return log_density_;
}

/// From `by_outputs_` to the layer's parameters, adding the derivatives by its input to `by_features_`.
void FlowBatch::back_through_network(const Floats& parameters, Index layer, Floats& gradient) {
  const Index first = shape_.offset(layer);
  const Index second = first + shape_.inputs() * shape_.hidden;
  const FloatMatrix& features = features_[layer];
  const Index skipped = layer == 0 ? shape_.inputs() : 0;  // Nothing needs the derivatives by the data.
  simd::cross_products(features.data(), rows(), shape_.features(), by_outputs_.data(), shape_.outputs(layer),
                       &gradient[second]);
  simd::add_product(by_outputs_.data(), rows(), shape_.outputs(layer), &parameters[second + skipped], shape_.features(),
                    1, shape_.features() - skipped, &by_features_(0, skipped));
  float* by_units = &by_features_(0, shape_.inputs());
  const float* units = &features(0, shape_.inputs());
  const Index size = rows() * shape_.hidden;
  for (Index i = 0; i < size; ++i) by_units[i] *= units[i] > 0 ? 1.0F : 0.0F;
  simd::cross_products(features.data(), rows(), shape_.inputs(), by_units, shape_.hidden, &gradient[first]);
  if (layer > 0)
    simd::add_product(by_units, rows(), shape_.hidden, &parameters[first], shape_.inputs(), 1, shape_.dim,
                      by_features_.data());
}

void FlowBatch::backward(const Floats& parameters, const Floats& weights, Floats& gradient) {
  const Index d = shape_.dim;
  gradient.resize(parameters.size());
  for (Index layer = shape_.layers - 1; layer >= 0; --layer) {
    const Index width = shape_.parts(layer) * d;
    const bool mixed = shape_.parts(layer) > 1;
    const bool last = layer + 1 == shape_.layers;
    if (!last) by_residuals_.leftCols(d) = by_features_.leftCols(d);
    by_features_.setZero();
    for (Index c = 0; c < width; ++c) {
      const auto residual = residuals_[layer].col(c).array();
      auto by_residual = by_residuals_.col(c).array();
      auto by_log_deviation = by_outputs_.col(width + c).array();
      by_log_deviation = weights;
      if (mixed) by_log_deviation *= posterior_.col(c).array();
      if (mixed) by_outputs_.col(2 * width + c) = weights.array() * prior_.col(c).array() - by_log_deviation;
      if (last) by_residual = by_log_deviation * residual;
      by_log_deviation -= by_residual * residual;
      by_outputs_.col(c) = -by_residual * precisions_[layer].col(c).array();
      by_features_.col(c % d) -= by_outputs_.col(c);
    }
    back_through_network(parameters, layer, gradient);
  }
}

void FlowBatch::sample(const Floats& parameters, Rng& rng) {
  const Index d = shape_.dim;
  for (Index layer = shape_.layers - 1; layer >= 0; --layer) {
    const Index parts = shape_.parts(layer);
    const FloatMatrix& out = outputs_[layer];
    features_[layer].leftCols(d).setZero();
    for (Index place = 0; place < d; ++place) {
      const Index j = shape_.rank(layer, place);
      run_network(parameters, layer, j);
      for (Index i = 0; i < rows(); ++i) {
        Index column = j;
        float total = 0;
        for (Index c = 0; c < parts && parts > 1; ++c) {  // Picks a component in one pass, as a reservoir does.
          const float odds =
              std::exp(std::clamp(out(i, (2 * parts + c) * d + j) - out(i, 2 * parts * d + j), -80.0F, 80.0F));
          total += odds;
          if (c > 0 && rng.uniform() * total < odds) column = c * d + j;
        }
        const float noise = layer + 1 == shape_.layers ? static_cast<float>(rng.normal()) : features_[layer + 1](i, j);
        features_[layer](i, j) =
            std::clamp(out(i, column) + std::exp(out(i, parts * d + column)) * noise, -1e12F, 1e12F);
      }
    }
  }
}

}  // namespace driftmix
