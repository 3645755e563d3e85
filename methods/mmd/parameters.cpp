#include "methods/mmd/parameters.hpp"

#include <stdexcept>

namespace driftmix {

ComponentParameters::ComponentParameters(const Components& start, CovarianceShape shape, Matrix floors)
    : layout_(ComponentLayout::of(start.dim(), shape)),
      floors_(std::move(floors)),
      components_(start.zeros()),
      factors_(components_.covariances),
      values_(start.size() * layout_.size()) {
  components_.diagonal = !layout_.full();
  for (Index s = 0; s < start.size(); ++s) {
    Matrix covariance = start.covariances[s];
    layout_.pack(&start.means(0, s), covariance.data(), &floors_(0, s), &values_[s * layout_.size()]);
  }
  if (values_.hasNaN()) throw std::domain_error("a covariance is not positive definite");
  unpack();
}

void ComponentParameters::unpack() {
  for (Index s = 0; s < components_.size(); ++s) {
    for (Index j = 0; j < layout_.d; ++j) {
      layout_.unpack_row(j, &values_[s * layout_.size()], &components_.means(0, s), factors_[s].data());
      layout_.covariance_row(j, factors_[s].data(), &floors_(0, s), components_.covariances[s].data());
    }
  }
}

void ComponentParameters::pull_back(const Components& gradient, Vector& out) const {
  out.resize(values_.size());
  for (Index s = 0; s < components_.size(); ++s) {
    for (Index j = 0; j < layout_.d; ++j) {
      layout_.pull_back_row(j, factors_[s].data(), &gradient.means(0, s), gradient.covariances[s].data(),
                            &out[s * layout_.size()]);
    }
  }
}

}  // namespace driftmix
