#include "methods/flow/flow.hpp"

#include "core/math/linalg.hpp"
#include "core/math/statistics.hpp"
#include "methods/flow/formulas.hpp"

namespace driftmix {
namespace {

Index batch_rows(Index points) {
  return std::clamp<Index>((points + simd::batch_multiple - 1) / simd::batch_multiple, 1, 2) * simd::batch_multiple;
}

class FlowAtTime final : public Distribution {
 public:
  FlowAtTime(std::shared_ptr<const Flow> flow, double t) : flow_(std::move(flow)), t_(t) {}
  [[nodiscard]] Index dim() const override { return flow_->shape.dim; }

  [[nodiscard]] Vector logpdf(const MatrixView& x) const override {
    const Vector t = Vector::Constant(x.rows(), t_);
    const double jacobian = -cholesky(flow_->whitening.covariance).diagonal().array().log().sum();
    return flow_log_density(flow_->shape, flow_->parameters, t, flow_->whitening.apply(t, x)).array() + jacobian;
  }

  [[nodiscard]] DistributionPtr narrowed(const Indices& kept) const override {
    return kept.size() == 1 ? flow_->margins.at(*flow_, t_, kept[0]) : nullptr;
  }
  [[nodiscard]] Matrix sample(Index n, Rng& rng) const override {
    FlowBatch batch(flow_->shape, batch_rows(n));
    batch.set_times(Floats::Constant(batch.rows(), static_cast<float>(t_)));
    Matrix z(n, dim());
    for (Index begin = 0; begin < n; begin += batch.rows()) {
      const Index rows = std::min(batch.rows(), n - begin);
      batch.sample(flow_->parameters, rng);
      z.middleRows(begin, rows) = batch.points().topRows(rows).cast<double>();
    }
    return z * cholesky(flow_->whitening.covariance).transpose() + flow_->whitening.centres(Vector::Constant(n, t_));
  }

 private:
  std::shared_ptr<const Flow> flow_;
  double t_;
};

}  // namespace

Whitening Whitening::of(const Series& rows, const Vector& variance_floor) {
  const double middle = weighted_mean(rows.t, rows.w)[0];
  const Vector lever = rows.w.array() * (rows.t.array() - middle);
  const Vector mean = weighted_mean(rows.x, rows.w);
  const Vector products = rows.x.transpose() * lever;
  const double squares = lever.dot(rows.t);
  const auto line = [&](Index end, Index j) {
    return flow::trend_at(static_cast<double>(end), middle, mean[j], products[j], squares);
  };
  Whitening whitening{Matrix::NullaryExpr(2, rows.dim(), line), {}};
  whitening.covariance = weighted_covariance(rows.x - whitening.centres(rows.t), rows.w);
  for (Index j = 0; j < rows.dim(); ++j)
    whitening.covariance(j, j) = flow::regular_variance(whitening.covariance(j, j), rows.size(), variance_floor[j]);
  return whitening;
}

Matrix Whitening::centres(const Vector& t) const { return (1 - t.array()).matrix() * trend.row(0) + t * trend.row(1); }

FloatMatrix Whitening::apply(const Vector& t, const MatrixView& x) const {
  return ((x - centres(t)) * Whitener(covariance).root.transpose()).cwiseMax(-1e12).cwiseMin(1e12).cast<float>();
}

Vector flow_log_density(const FlowShape& shape, const Floats& parameters, const Vector& t, const FloatMatrix& z) {
  FlowBatch batch(shape, batch_rows(t.size()));
  Floats times = Floats::Zero(batch.rows());
  Vector result(t.size());
  for (Index begin = 0; begin < t.size(); begin += batch.rows()) {
    const Index rows = std::min(batch.rows(), t.size() - begin);
    times.head(rows) = t.segment(begin, rows).cast<float>();
    batch.set_times(times);
    batch.points().topRows(rows) = z.middleRows(begin, rows);
    result.segment(begin, rows) = batch.forward(parameters).head(rows).cast<double>();
  }
  return result;
}

DistributionPtr Flow::at(double t) const {
  if (shape.dim > 1) return std::make_shared<FlowAtTime>(shared_from_this(), t);
  FlowBatch batch(shape, simd::batch_multiple);
  batch.pass().set_times([t](Index) { return static_cast<float>(t); });
  batch.pass().condition(parameters.data());
  const Vector out = batch.conditionals().row(0).cast<double>();
  const Index parts = shape.components;
  const Vector weights = softmax(out.tail(parts));
  const Vector centre = whitening.centres(Vector::Constant(1, t));
  std::vector<GaussianGroup> groups;
  groups.reserve(parts);
  for (Index c = 0; c < parts; ++c) {
    const flow::Component component([&](Index o) { return out[o]; }, parts, c, centre[0], whitening.covariance(0, 0));
    groups.push_back(gaussian(weights[c], Vector::Map(&component.mean, 1), Matrix::Constant(1, 1, component.variance)));
  }
  return make_mixture(std::move(groups));
}

Json Flow::save() const {
  return {{"layers", shape.layers},
          {"hidden", shape.hidden},
          {"components", shape.components},
          {"reach", shape.reach},
          {"network", save_vector(parameters.cast<double>())},
          {"trend", save_matrix(whitening.trend)},
          {"covariance", save_matrix(whitening.covariance)}};
}

ProcessPtr Flow::load(const Json& saved, Index dim) {
  constexpr Index unlimited = 1'000'000'000'000;  // The flows of format version 1.
  const FlowShape shape{dim, load_integer(saved, "layers", 1, dim == 1 ? 1 : 32),
                        load_integer(saved, "hidden", 1, 1024), load_integer(saved, "components", 1, 64),
                        saved.contains("reach") ? load_integer(saved, "reach", 1, unlimited) : unlimited};
  const Vector network = load_vector(saved, "network", shape.size());
  expect(network.cwiseAbs().maxCoeff() < 1e6, "'network' holds a number out of range");
  return std::make_shared<Flow>(
      shape, network.cast<float>().cwiseProduct(flow_mask(shape)),
      Whitening{load_matrix(saved, "trend", 2, dim), load_covariance(saved, "covariance", dim)});
}

}  // namespace driftmix
