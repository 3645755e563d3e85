#include "methods/nsf/spline_flow.hpp"

#include "core/math/linalg.hpp"
#include "core/math/statistics.hpp"

namespace driftmix {
namespace {

class SplineFlowAtTime final : public Distribution {
 public:
  SplineFlowAtTime(std::shared_ptr<const SplineFlow> flow, double t) : flow_(std::move(flow)), t_(t) {}
  [[nodiscard]] Index dim() const override { return flow_->network.dim; }

  [[nodiscard]] Vector logpdf(const MatrixView& x) const override {
    return flow_->log_density(Vector::Constant(x.rows(), t_), x);
  }

  [[nodiscard]] DistributionPtr narrowed(const Indices& kept) const override {
    return kept.size() == 1 ? flow_->margins.at(*flow_, t_, kept[0]) : nullptr;
  }
  [[nodiscard]] Matrix sample(Index n, Rng& rng) const override {
    constexpr Index chunk = 512;
    Matrix draws(n, dim());
    for (Index first = 0; first < n; first += chunk) {
      const Vector t = Vector::Constant(std::min(chunk, n - first), t_);
      const Matrix noise = Matrix::NullaryExpr(dim(), t.size(), [&] { return rng.normal(); });
      draws.middleRows(first, t.size()) =
          (flow_->root * flow_->network.invert(flow_->parameters, t, noise)).transpose() + flow_->whitening.centres(t);
    }
    return draws;
  }

  /// One value rises through every layer, so its level is that of its image.
  [[nodiscard]] Vector cdf(const MatrixView& x) const override {
    if (dim() > 1) return Distribution::cdf(x);
    const Vector t = Vector::Constant(x.rows(), t_);
    return flow_->network.images(flow_->parameters, t, flow_->whiten(t, x)).row(0).unaryExpr(&normal_cdf);
  }

 private:
  std::shared_ptr<const SplineFlow> flow_;
  double t_;
};

}  // namespace

SplineFlow::SplineFlow(SplineNetwork layout, Vector values, Whitening first_layer)
    : network(layout),
      parameters(std::move(values)),
      whitening(std::move(first_layer)),
      root(cholesky(whitening.covariance)) {}

Matrix SplineFlow::whiten(const Vector& t, const MatrixView& x) const {
  constexpr double farthest = 1e30;  // No layer can then overflow.
  const Matrix centred = (x - whitening.centres(t)).cwiseMin(farthest).cwiseMax(-farthest);
  return root.triangularView<Eigen::Lower>().solve(centred.transpose());
}

Vector SplineFlow::log_density(const Vector& t, const MatrixView& x) const {
  return network.log_density(parameters, t, whiten(t, x)).array() - root.diagonal().array().log().sum();
}

DistributionPtr SplineFlow::at(double t) const { return std::make_shared<SplineFlowAtTime>(shared_from_this(), t); }

Json SplineFlow::save() const {
  return {{"layers", network.layers},
          {"hidden", network.hidden},
          {"parameters", save_vector(parameters)},
          {"trend", save_matrix(whitening.trend)},
          {"covariance", save_matrix(whitening.covariance)}};
}

ProcessPtr SplineFlow::load(const Json& saved, Index dim) {
  const SplineNetwork network{dim, load_integer(saved, "layers", 1, 32), load_integer(saved, "hidden", 1, 1024)};
  const Vector parameters = load_vector(saved, "parameters", network.size());
  expect(parameters.cwiseAbs().maxCoeff() < 1e6, "'parameters' holds a number out of range");
  return std::make_shared<SplineFlow>(
      network, parameters.cwiseProduct(network.mask()),
      Whitening{load_matrix(saved, "trend", 2, dim), load_covariance(saved, "covariance", dim)});
}

}  // namespace driftmix
