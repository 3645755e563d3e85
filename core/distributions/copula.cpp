#include "core/distributions/copula.hpp"

#include <boost/math/special_functions/gamma.hpp>
#include <boost/math/special_functions/prime.hpp>

#include "core/base/indices.hpp"
#include "core/math/linalg.hpp"
#include "core/math/statistics.hpp"

namespace driftmix {
namespace {

/// The log probability that `root` times standard Gaussians lies in a box, along one path of conditional draws. That is
/// Genz's separation of variables, at point `i` of a Kronecker sequence.
double log_mass_along(const Matrix& root, const Support& box, Index i) {
  Vector draws(root.rows());
  double sum = 0;
  for (Index k = 0; k < root.rows(); ++k) {
    const double centre = root.row(k).head(k).dot(draws.head(k));
    const Interval own{(box[k].low - centre) / root(k, k), (box[k].high - centre) / root(k, k)};
    sum += std::log(std::max(normal_mass(own), 1e-300));
    if (k + 1 == root.rows()) break;
    const double stride = std::sqrt(boost::math::prime(static_cast<unsigned>(k)));
    draws[k] = normal_within(own, std::abs(2 * std::fmod((static_cast<double>(i) + 0.5) * stride, 1) - 1));
  }
  return sum;
}

/// The same for Student's distribution, as a mixture of Gaussians. For one value that needs no draws.
double log_mass_of_student(const Matrix& root, const Support& box, Tails tails) {
  const double all_paths = root.rows() == 1 ? 0 : 256;
  const Matrix mixture = tails.as_mixture();
  std::vector<double> logs;
  for (const auto& part : mixture.rowwise()) {
    const Matrix own = std::sqrt(part[0]) * root;
    const auto paths = static_cast<Index>(all_paths * part[1]) + 1;
    for (Index path = 0; path < paths; ++path)
      logs.push_back(std::log(part[1] / static_cast<double>(paths)) + log_mass_along(own, box, count(logs)));
  }
  return log_sum(to_vector(logs));
}

class CopulaAtTime final : public Distribution {
 public:
  CopulaAtTime(std::shared_ptr<const StudentFamily> tails, Matrix correlation)
      : tails_(std::move(tails)), correlation_(std::move(correlation)), root_(cholesky(correlation_)) {}
  [[nodiscard]] Index dim() const override { return root_.rows(); }

  [[nodiscard]] Vector logpdf(const MatrixView& z) const override {
    const Matrix x = tails_->values(z);
    const Vector squares = solve_lower(root_, x.transpose()).colwise().squaredNorm();
    return Tails{tails_->heaviness(), dim()}.log_densities(squares) - root_.diagonal().array().log().sum() +
           tails_->log_slopes(z, x).rowwise().sum().array();
  }

  [[nodiscard]] Matrix sample(Index n, Rng& rng) const override {
    using Plain = boost::math::policies::policy<boost::math::policies::promote_double<false>>;
    Matrix x = product(rng.normal_matrix(n, dim()), root_.transpose());
    if (Tails{tails_->heaviness()}.is_gaussian()) return x;
    const double shape = 0.5 / tails_->heaviness();
    const Eigen::ArrayXd precisions =
        Vector::NullaryExpr(n, [&] { return boost::math::gamma_p_inv(shape, rng.uniform(), Plain()) / shape; });
    x.array().colwise() *= precisions.max(1e-100).rsqrt();
    return x.unaryExpr([this](double own) { return tails_->score(own); });
  }

  [[nodiscard]] Vector cdf(const MatrixView& z) const override {
    return Vector::NullaryExpr(z.rows(), [&](Index i) {
      Support box;
      for (const double high : z.row(i)) box.push_back({-HUGE_VAL, std::max(high, -ScoreTable::furthest)});
      return dim() == 1 ? normal_cdf(z(i, 0)) : std::exp(log_mass(box));
    });
  }

  /// Given its exact values, the others are Student's again.
  [[nodiscard]] double log_mass(const Support& box) const override {
    const Indices exact = indices_where(dim(), [&](Index j) { return box[j].low == box[j].high; });
    const Indices ranges =
        indices_where(dim(), [&](Index j) { return box[j].low < box[j].high && box[j].is_bounded(); });
    Indices order = exact;
    order.insert(order.end(), ranges.begin(), ranges.end());
    const Matrix root = cholesky(correlation_(order, order));
    const Index known = count(exact);
    const Index open = count(ranges);
    const Vector z = Vector::NullaryExpr(known, [&](Index k) { return box[exact[k]].low; });
    const Matrix x = tails_->values(z);
    const Matrix white = solve_lower(root.topLeftCorner(known, known), x);
    const double of_exact = tails_->log_density(white.squaredNorm(), known) + tails_->log_slopes(z, x).sum() -
                            root.diagonal().head(known).array().log().sum();
    if (open == 0) return of_exact;

    Support rest;
    for (Index k = 0; k < open; ++k) {
      const double centre = root.row(known + k).head(known).dot(white.col(0));
      rest.push_back({tails_->value(box[ranges[k]].low) - centre, tails_->value(box[ranges[k]].high) - centre});
    }
    const double h = tails_->heaviness();
    const double gained = 1 + h * static_cast<double>(known);
    const double scale = std::sqrt((1 + h * white.squaredNorm()) / gained);
    return of_exact + log_mass_of_student(scale * root.bottomRightCorner(open, open), rest, {h / gained});
  }

  [[nodiscard]] DistributionPtr narrowed(const Indices& kept) const override {
    return std::make_shared<CopulaAtTime>(tails_, correlation_(kept, kept));
  }

 private:
  std::shared_ptr<const StudentFamily> tails_;
  Matrix correlation_;
  Matrix root_;
};

}  // namespace

Matrix interpolated(const Vector& times, const std::vector<Matrix>& matrices, double t) {
  const Bracket at = bracket(times, t);
  return (1 - at.share) * matrices[at.left] + at.share * matrices[at.right];
}

Copula::Copula(std::shared_ptr<const StudentFamily> tails, Vector times, std::vector<Matrix> correlations)
    : tails_(std::move(tails)),
      times_(std::move(times)),
      correlations_(std::move(correlations)),
      constant_(changes() ? nullptr : std::make_shared<CopulaAtTime>(tails_, correlations_[0])) {}

DistributionPtr Copula::at(double t) const {
  return constant_ ? constant_ : std::make_shared<CopulaAtTime>(tails_, interpolated(times_, correlations_, t));
}

CopulaPtr Copula::of_values(const Indices& kept) const {
  std::vector<Matrix> own;
  own.reserve(correlations_.size());
  for (const Matrix& correlation : correlations_) own.emplace_back(correlation(kept, kept));
  return std::make_shared<Copula>(tails_, times_, own);
}

// Each time has a row with what lies below the diagonal, column after column.
Json Copula::save() const {
  Json rows = Json::array();
  for (const Matrix& correlation : correlations_) {
    Json& row = rows.emplace_back(Json::array());
    for (Index j = 0; j < correlation.cols(); ++j) {
      for (Index i = j + 1; i < correlation.rows(); ++i) row.push_back(correlation(i, j));
    }
  }
  return {{"heaviness", heaviness()}, {"times", save_vector(times_)}, {"correlations", rows}};
}

CopulaPtr Copula::load(const Json& saved, Index dim) {
  const double heaviness = saved.at("heaviness");
  expect(heaviness >= 0 && heaviness <= 1, "the copula's tails are out of range");
  const Vector times = load_times(saved, "times");
  const Matrix rows = load_matrix(saved, "correlations", times.size(), dim * (dim - 1) / 2);
  std::vector<Matrix> correlations;
  for (const auto& row : rows.rowwise()) {
    Matrix& correlation = correlations.emplace_back(Matrix::Identity(dim, dim));
    for (Index j = 0, entry = 0; j < dim; ++j) {
      for (Index i = j + 1; i < dim; ++i) correlation(i, j) = correlation(j, i) = row[entry++];
    }
    (void)cholesky(correlation);  // It throws unless that is positive definite.
  }
  return std::make_shared<Copula>(std::make_shared<StudentFamily>(heaviness), times, correlations);
}

}  // namespace driftmix
