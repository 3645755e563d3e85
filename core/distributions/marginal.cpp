#include "core/distributions/marginal.hpp"

#include "core/data/splitter.hpp"
#include "core/math/linalg.hpp"
#include "core/math/statistics.hpp"

namespace driftmix {
namespace {

Matrix draws_for_margins(const Distribution& whole) {
  constexpr Index draws = 4096;
  Rng rng(0, "marginal");
  return whole.sample(draws, rng);
}

/// Kernels so narrow that they only fill the gaps between the draws.
DistributionPtr smoothed_draws(const Vector& draws) {
  constexpr double width = 0.03;  // Of the range of the middle four fifths.
  const double deviation = std::max(width * (sample_quantile(draws, 0.9) - sample_quantile(draws, 0.1)), 1e-9);
  const Vector weights = Vector::Constant(draws.size(), 1 / static_cast<double>(draws.size()));
  return make_mixture({{weights, draws, Matrix::Constant(1, 1, deviation * deviation)}});
}

/// The other values are drawn about their linear regression on the kept ones, a little too widely.
class IntegratedOut final : public Distribution {
 public:
  IntegratedOut(DistributionPtr whole, Indices kept) : whole_(std::move(whole)), kept_(std::move(kept)) {
    constexpr Index points = 64;
    constexpr double ridge = 1e-6;
    Indices ascending = kept_;
    std::ranges::sort(ascending);
    others_ = other_rows(ascending, whole_->dim());
    const Matrix draws = draws_for_margins(*whole_);
    Matrix covariance = weighted_covariance(draws, Vector::Ones(draws.rows()));
    covariance.diagonal() += ridge * (covariance.diagonal().array() + ridge).matrix();
    mean_ = draws.colwise().mean();
    const Matrix between = covariance(kept_, others_);
    slopes_ = solve_symmetric(covariance(kept_, kept_), between);
    const auto open = static_cast<double>(others_.size());
    const Matrix root = (1 + 0.5 / std::sqrt(1 + open)) *
                        cholesky(Matrix(covariance(others_, others_)) - cross_product(between, slopes_));
    Rng rng(0, "integral over values");
    Matrix noise(points, count(others_));
    for (auto column : noise.colwise()) {
      const Indices strata = rng.permutation(points);
      for (Index i = 0; i < points; ++i) column[i] = normal_quantile((static_cast<double>(strata[i]) + 0.5) / points);
    }
    offsets_ = product(noise, root.transpose());
    log_weights_ = noise.rowwise().squaredNorm().array() / 2 + open * log_root_two_pi +
                   root.diagonal().array().log().sum() - std::log(points);
  }
  [[nodiscard]] Index dim() const override { return count(kept_); }

  [[nodiscard]] Vector logpdf(const MatrixView& x) const override {
    Vector logs(x.rows());
    Matrix whole(offsets_.rows(), whole_->dim());
    for (Index i = 0; i < x.rows(); ++i) {
      const Vector centre = mean_(others_) + cross_product(slopes_, Vector(x.row(i).transpose() - mean_(kept_)));
      whole(Eigen::indexing::all, kept_) = x.row(i).replicate(whole.rows(), 1);
      whole(Eigen::indexing::all, others_) = offsets_.rowwise() + centre.transpose();
      logs[i] = log_sum(whole_->logpdf(whole) + log_weights_);
    }
    return logs;
  }

  [[nodiscard]] Matrix sample(Index n, Rng& rng) const override {
    return whole_->sample(n, rng)(Eigen::indexing::all, kept_);
  }

 private:
  DistributionPtr whole_;
  Indices kept_;
  Indices others_;
  Vector mean_;
  Matrix slopes_;
  Matrix offsets_;
  Vector log_weights_;
};

}  // namespace

DistributionPtr marginal(const DistributionPtr& whole, const Indices& kept) {
  if (kept == all_indices(whole->dim())) return whole;
  if (DistributionPtr own = whole->narrowed(kept)) return own;
  if (kept.size() == 1) return smoothed_draws(draws_for_margins(*whole).col(kept[0]));
  return std::make_shared<IntegratedOut>(whole, kept);
}

DistributionPtr marginal(const Distribution& whole, const Indices& kept) {
  return marginal(DistributionPtr(DistributionPtr(), &whole), kept);
}

DistributionPtr DrawnMargins::at(const Process& process, double t, Index value) const {
  const Vector grid = Vector::LinSpaced(times, 0, 1);
  const Bracket between = bracket(grid, t);
  for (const Index i : {between.left, between.right})
    std::call_once(drawn_[i], [&] { draws_[i] = draws_for_margins(*process.at(grid[i])); });
  return smoothed_draws((1 - between.share) * draws_[between.left].col(value) +
                        between.share * draws_[between.right].col(value));
}

}  // namespace driftmix
