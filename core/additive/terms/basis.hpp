#pragma once

#include "core/data/series.hpp"
#include "core/math/spline.hpp"

// Sums of functions of the time and the covariates, which are in standard units.
namespace driftmix {

/// A basis in one input: splines of the time or of a number, or an indicator for each level.
struct Axis {
  static constexpr Index time = -1;

  Index covariate = time;
  SplineBasis splines{};
  Index levels = 0;

  [[nodiscard]] Index size() const { return levels > 0 ? levels : splines.size(); }
  /// How many of its functions are not zero at once.
  [[nodiscard]] Index width() const { return levels > 0 ? 1 : splines.degree + 1; }
  /// All are zero for a level that it does not have.
  [[nodiscard]] SplineBasis::Values at(const Context& context) const;
};

/// The products of two bases. The default axis is a constant.
struct Term {
  Axis first{};
  Axis second{};

  [[nodiscard]] Index size() const { return first.size() * second.size(); }
  [[nodiscard]] Index width() const { return first.width() * second.width(); }
  [[nodiscard]] bool has(Index covariate) const {
    return first.covariate == covariate || second.covariate == covariate;
  }
  [[nodiscard]] bool is_interaction() const { return second.size() > 1; }
};

/// The basis functions that are not zero in some contexts, which are its columns.
struct SparseRows {
  Eigen::MatrixXi places;
  Matrix values;
};

/// The bases of some terms, one after another. The first two are a constant and the curve of time.
class AdditiveBasis {
 public:
  static constexpr Index baseline_terms = 2;

  explicit AdditiveBasis(std::vector<Term> terms);

  [[nodiscard]] const std::vector<Term>& terms() const { return terms_; }
  [[nodiscard]] const SplineBasis& curve() const { return terms_[baseline_terms - 1].first.splines; }
  /// Where a term's functions begin, and where they do among those that are not zero. It may be one past the last.
  [[nodiscard]] Index start(Index term) const { return starts_[term]; }
  [[nodiscard]] Index sparse_start(Index term) const { return sparse_starts_[term]; }
  [[nodiscard]] Index size() const { return starts_.back(); }

  [[nodiscard]] SparseRows at(const Context& context) const;
  [[nodiscard]] SparseRows at(const Series& rows) const;

 private:
  void fill(const Context& context, SparseRows& rows, Index column) const;

  std::vector<Term> terms_;
  Indices starts_{0};
  Indices sparse_starts_{0};
};

/// A fitted sum of terms, with its error.
struct AdditiveFunction {
  /// A column for each basis function, of which later ones may be absent. Row 0 has the means, and the others are a
  /// root of their covariance.
  Matrix coefficients;
  Vector usual;  ///< The mean over the fitted rows of the covariates' terms, by row of `coefficients`.

  struct Value {
    double baseline;  ///< With the covariates' terms at their mean.
    double mean;
    double variance;
    double effect_variance;  ///< That of the difference between those two.
  };
  [[nodiscard]] Value at(const AdditiveBasis& basis, const SparseRows& rows, Index column = 0) const;
  /// Only the mean, in each column.
  [[nodiscard]] Vector means(const SparseRows& rows) const;
};

}  // namespace driftmix
