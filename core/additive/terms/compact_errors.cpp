#include "core/additive/terms/compact_errors.hpp"

#include "core/additive/terms/penalties.hpp"
#include "core/math/linalg.hpp"

namespace driftmix {
namespace {

/// Each level's own coefficients among the first `size`, for the category with the most levels.
std::vector<Indices> coefficients_of_levels(const AdditiveBasis& basis, Index size) {
  const std::vector<Term>& terms = basis.terms();
  const Axis widest = std::ranges::max(terms, {}, [](const Term& term) { return term.first.levels; }).first;
  std::vector<Indices> own(widest.levels);
  for (Index k = 0; basis.start(k) < size && !own.empty(); ++k) {
    for (Index i = 0; i < terms[k].size() && terms[k].first.is_same(widest); ++i)
      own[i / terms[k].second.size()].push_back(basis.start(k) + i);
  }
  std::erase(own, Indices());
  return own;
}

/// About the least standard error of a context that has each coefficient. What all coefficients of a term share may
/// cancel against another term.
Vector yardsticks_of(const Vector& variances, const AdditiveBasis& basis, double least) {
  constexpr double share = 0.3;  // Neighbours in a spline average their errors.
  Vector squares = variances;
  for (Index k = 0; basis.start(k) < variances.size(); ++k) {
    auto own = squares.segment(basis.start(k), basis.terms()[k].size()).array();
    own = least + share * (own - own.minCoeff());
  }
  return squares.cwiseSqrt();
}

}  // namespace

CompactErrors::CompactErrors(const Matrix& whole, const AdditiveBasis& basis, double least) {
  constexpr double negligible = 0.08;
  const Vector yardsticks = yardsticks_of(whole.diagonal(), basis, least);
  Matrix covariance = whole.cwiseQuotient(outer_product(yardsticks));
  for (Index k = 0; basis.start(k) < covariance.rows(); ++k) {
    const auto own = Eigen::seqN(basis.start(k), basis.terms()[k].size());
    if (covariance.diagonal()(own).maxCoeff() > negligible) continue;
    covariance(own, Eigen::indexing::all).setZero();
    covariance(Eigen::indexing::all, own).setZero();
  }
  const std::vector<Indices> levels = coefficients_of_levels(basis, covariance.rows());
  Vector pivots = covariance.diagonal();
  for (const Indices& own : levels) pivots(own).setZero();
  shared = partial_root(covariance, pivots, negligible).transpose();

  Index rank = 0;
  of_levels.setZero(levels.empty() ? 0 : count(levels[0]), covariance.cols());
  for (const Indices& own : levels) {
    const Matrix explained = shared(Eigen::indexing::all, own);
    const Matrix rest = Matrix(covariance(own, own)) - cross_product(explained, explained);
    const Matrix root = partial_root(rest, rest.diagonal(), negligible);
    of_levels(Eigen::seqN(0, root.cols()), own) = root.transpose();
    rank = std::max(rank, root.cols());
  }
  of_levels.conservativeResize(rank, covariance.cols());
  for (Matrix* root : {&shared, &of_levels}) root->array().rowwise() *= yardsticks.transpose().array();
}

}  // namespace driftmix
