#include "core/additive/terms/term_priors.hpp"

#include "core/additive/terms/time_bins.hpp"
#include "core/math/linalg.hpp"

namespace driftmix {
namespace {

/// An axis with its penalties.
struct PenalisedAxis {
  Axis axis;
  std::vector<Penalty> penalties;
};

/// The same prior for a curve whose mean over the rows is zero, and whose mean square there is one.
Matrix centred_on_rows(Matrix root, const Matrix& mean_products) {
  root.rowwise() -= cross_product(Vector(mean_products.rowwise().sum()), root).row(0);
  return root /
         std::sqrt(std::max(product(mean_products, root).cwiseProduct(root).sum(), std::numeric_limits<double>::min()));
}

class AxisMaker {
 public:
  AxisMaker(const Series& standard, const CovariateColumns& covariates) : rows_(standard), covariates_(covariates) {}

  [[nodiscard]] Index levels(Index covariate) const {
    return covariate == Axis::time ? 0 : count(covariates_[covariate].levels);
  }

  [[nodiscard]] PenalisedAxis fine(Index covariate, Index most_knots) const {
    if (levels(covariate) > 0) return indicators(covariate);
    const Vector ascending = cells(covariate);
    const Vector distinct = distinct_values(ascending);
    const bool is_line = distinct.size() == 2 || (distinct.size() > 2 && most_knots < 0);
    const SplineBasis basis = is_line ? SplineBasis{1} : basis_for(ascending, std::min(most_knots, distinct.size()));
    PenalisedAxis made;
    made.axis.covariate = covariate;
    made.axis.splines = basis;
    made.penalties = penalties_of(basis, distinct);
    if (is_line) made.penalties.resize(1);
    const Vector shares = Vector::Constant(ascending.size(), 1 / static_cast<double>(ascending.size()));
    const Matrix mean_products = SplineDesign(basis, ascending).gram(shares);
    for (Penalty& penalty : made.penalties) penalty.root = centred_on_rows(penalty.root, mean_products);
    return made;
  }

  /// With only the few penalties that span the rest.
  [[nodiscard]] PenalisedAxis coarse(Index covariate, Index most_knots) const {
    PenalisedAxis made = fine(covariate, most_knots);
    std::erase_if(made.penalties, [](const Penalty& penalty) { return !penalty.is_coarse; });
    return made;
  }

  /// Sites are drawn from a population, so unlike a category's effects, theirs need not sum to zero.
  [[nodiscard]] PenalisedAxis indicators(Index covariate) const {
    const Index size = levels(covariate);
    PenalisedAxis made;
    made.axis.covariate = covariate;
    made.axis.levels = size;
    Matrix root = Matrix::Identity(size, size);
    Vector shares = Vector::Zero(size);
    for (const double cell : cells(covariate))
      shares[static_cast<Index>(cell)] += 1 / static_cast<double>(rows_.size());
    if ((shares.array() > 0).count() == 1) return made;
    if (!covariates_[covariate].is_site()) {
      root.rowwise() -= shares.transpose();
      root = low_rank_root(outer_product(root));
    }
    made.penalties.push_back({root, 0, true});
    return made;
  }

 private:
  [[nodiscard]] Vector cells(Index covariate) const {
    Vector ascending = covariate == Axis::time ? rows_.t : rows_.covariates.col(covariate);
    std::sort(ascending.begin(), ascending.end());
    return ascending;
  }

  const Series& rows_;
  const CovariateColumns& covariates_;
};

Matrix kronecker(const Matrix& a, const Matrix& b) {
  return Matrix::NullaryExpr(a.rows() * b.rows(), a.cols() * b.cols(), [&](Index i, Index j) {
    return a(i / b.rows(), j / b.cols()) * b(i % b.rows(), j % b.cols());
  });
}

/// Each penalty of the one with the like-numbered penalty of the other, which is as smooth and on the same clock.
PenalisedTerm product_of(const PenalisedAxis& first, const PenalisedAxis& second, PenalisedTerm::Role role) {
  PenalisedTerm product{{first.axis, second.axis}, role};
  if (first.penalties.empty() || second.penalties.empty()) return product;
  for (std::size_t k = 0; k < std::max(first.penalties.size(), second.penalties.size()); ++k) {
    const Penalty& a = first.penalties[k % first.penalties.size()];
    const Penalty& b = second.penalties[k % second.penalties.size()];
    product.penalties.push_back({kronecker(a.root, b.root), std::max(a.log_chance, b.log_chance), true});
  }
  return product;
}

/// The more levels there are, the simpler each one's own curve must be. A negative number asks for a line.
Index knots_beside(Index levels) {
  constexpr Index most_coefficients = 72;
  constexpr Index beside_a_number = 4;
  return levels == 0 ? beside_a_number : most_coefficients / levels - SplineBasis{3}.size();
}

}  // namespace

Matrix PenalisedTerm::plain_directions() const {
  if (penalties.empty() || (role != time && role != effect && role != with_time)) return Matrix(term.size(), 0);
  Matrix directions = penalties[0].root;
  if (role != effect || term.first.splines.degree < 2) return directions;
  const Vector line = directions.col(0);
  directions.conservativeResize(directions.rows(), directions.cols() + 1);
  directions.rightCols(1) = line.array().square() - 1;
  return directions;
}

std::vector<PenalisedTerm> terms_for(const Series& standard, const CovariateColumns& covariates, Index most_knots) {
  using enum PenalisedTerm::Role;
  // These keep the coefficients to about a thousand, as the time grows with their cube.
  constexpr Index effect_knots = 10;
  constexpr Index most_sloped_levels = 100;
  constexpr Index most_paired = 6;
  constexpr Index most_paired_levels = 8;
  const AxisMaker axes(standard, covariates);
  const SplineBasis curve = basis_for(standard.t, most_knots);
  std::vector<PenalisedTerm> terms{{{{Axis::time, curve}}, time, penalties_of(curve, distinct_values(standard.t))}};
  std::vector<PenalisedAxis> pairable;
  for (Index k = 0; k < count(covariates); ++k) {
    const bool is_site = covariates[k].is_site();
    const PenalisedAxis own = axes.fine(k, effect_knots);
    if (own.penalties.empty()) continue;
    terms.push_back({{own.axis}, is_site ? site : effect, own.penalties});
    if (axes.levels(k) > most_sloped_levels) continue;
    const PenalisedAxis plain = axes.coarse(k, 1);
    const PenalisedAxis times = axes.coarse(Axis::time, is_site ? -1 : knots_beside(axes.levels(k)));
    if (!times.penalties.empty()) terms.push_back(product_of(plain, times, is_site ? site_slope : with_time));
    if (!is_site && axes.levels(k) <= most_paired_levels) pairable.push_back(plain);
  }
  for (Index a = 0; a < count(pairable) && count(pairable) <= most_paired; ++a) {
    for (Index b = 0; b < a; ++b) terms.push_back(product_of(pairable[b], pairable[a], with_another));
  }
  std::ranges::stable_sort(terms, {}, &PenalisedTerm::role);
  return terms;
}

}  // namespace driftmix
