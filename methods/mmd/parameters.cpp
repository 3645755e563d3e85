#include "methods/mmd/parameters.hpp"

#include <algorithm>

namespace driftmix {

CovarianceShape covariance_shape(const std::string& name) {
  if (name == "full") return CovarianceShape::full;
  return name == "diagonal" ? CovarianceShape::diagonal : CovarianceShape::spherical;
}

// A component's values are its mean, its log deviations (one if spherical), and then the factor below the diagonal.
Index ComponentParameters::stride() const {
  const Index d = components_.dim();
  if (shape_ == CovarianceShape::spherical) return d + 1;
  return 2 * d + (shape_ == CovarianceShape::full ? d * (d - 1) / 2 : 0);
}

ComponentParameters::ComponentParameters(const Components& start, CovarianceShape shape, Matrix floors)
    : shape_(start.dim() == 1 ? CovarianceShape::diagonal : shape),
      floors_(std::move(floors)),
      components_(start.zeros()),
      factors_(components_.covariances),
      values_(start.size() * stride()) {
  const Index d = start.dim();
  components_.diagonal = shape_ != CovarianceShape::full;
  for (Index s = 0; s < start.size(); ++s) {
    auto own = values_.segment(s * stride(), stride());
    const Matrix& covariance = start.covariances[s];
    own.head(d) = start.means.col(s);
    if (shape_ == CovarianceShape::spherical) {
      floors_.col(s).setConstant(floors_.col(s).maxCoeff());
      own[d] = std::log(covariance.diagonal().mean()) / 2;
    } else if (shape_ == CovarianceShape::diagonal) {
      own.tail(d) = covariance.diagonal().array().log() / 2;
    } else {
      const Matrix factor = cholesky(covariance);
      own.segment(d, d) = factor.diagonal().array().log();
      for (Index j = 1; j < d; ++j) own.segment(2 * d + j * (j - 1) / 2, j) = factor.row(j).head(j);
    }
  }
  unpack();
}

void ComponentParameters::unpack() {
  const Index d = components_.dim();
  for (Index s = 0; s < components_.size(); ++s) {
    const double* own = values_.data() + s * stride();
    Matrix& factor = factors_[s];
    Matrix& covariance = components_.covariances[s];
    Index below = 2 * d;
    for (Index j = 0; j < d; ++j) {
      components_.means(j, s) = own[j];
      const bool repeats = shape_ == CovarianceShape::spherical && j > 0;
      factor(j, j) = repeats ? factor(0, 0) : std::exp(std::clamp(own[d + j], -30.0, 30.0));
      for (Index k = 0; k < j && !components_.diagonal; ++k) factor(j, k) = own[below++];
      covariance(j, j) = factor(j, j) * factor(j, j);
    }
    if (!components_.diagonal) covariance.noalias() = factor * factor.transpose();
    covariance.diagonal() += floors_.col(s);
  }
}

void ComponentParameters::pull_back(const Components& gradient, Vector& out) const {
  const Index d = components_.dim();
  out.setZero(values_.size());
  for (Index s = 0; s < components_.size(); ++s) {
    double* own = out.data() + s * stride();
    const Matrix& factor = factors_[s];
    const Matrix& slope = gradient.covariances[s];
    const auto by_factor = [&](Index j, Index k) {
      return 2 * (components_.diagonal ? slope(j, j) * factor(j, j) : slope.col(j).dot(factor.col(k)));
    };
    Index below = 2 * d;
    for (Index j = 0; j < d; ++j) {
      own[j] = gradient.means(j, s);
      own[d + (shape_ == CovarianceShape::spherical ? 0 : j)] += by_factor(j, j) * factor(j, j);
      for (Index k = 0; k < j && !components_.diagonal; ++k) own[below++] = by_factor(j, k);
    }
  }
}

}  // namespace driftmix
