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
  [[nodiscard]] bool is_same(const Axis& other) const;
  /// All are zero for a level that it does not have.
  [[nodiscard]] SplineBasis::Values at(const Context& context) const;
};

/// The products of two bases. The default axis is a constant.
struct Term {
  Axis first{};
  Axis second{};

  [[nodiscard]] Index size() const { return first.size() * second.size(); }
  [[nodiscard]] Index width() const { return first.width() * second.width(); }
};

/// The basis functions that are not zero in one context, by ascending place.
struct SparseRow {
  std::vector<int> places;
  std::vector<double> values;

  [[nodiscard]] Index size() const { return count(places); }
  /// The sum under these coefficients, of which later ones may be absent.
  [[nodiscard]] double dot(const Vector& coefficients) const;
  /// Adds its values, times `factor`, to as many places as `sums` has.
  void add_to(Vector& sums, double factor) const;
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

  [[nodiscard]] SparseRow at(const Context& context) const;

 private:
  friend class DesignRows;

  /// The products for the first `terms`, from what each of `axes_` gives.
  void multiply(const SplineBasis::Values* of_axes, Index terms, SparseRow& row) const;

  std::vector<Term> terms_;
  std::vector<Axis> axes_;                        ///< Each once, however many terms have it.
  std::vector<std::pair<Index, Index>> axes_of_;  ///< By term.
  Indices starts_{0};
  Indices sparse_starts_{0};
};

/// A basis at some rows. It keeps only the axes' values, as their products would take ten times the memory.
class DesignRows {
 public:
  DesignRows(AdditiveBasis basis, const Series& rows);

  [[nodiscard]] const AdditiveBasis& basis() const { return basis_; }
  [[nodiscard]] Index size() const { return count(values_) / count(basis_.axes_); }
  /// Puts a row's first `terms` into `out`.
  void read(Index row, Index terms, SparseRow& out) const {
    basis_.multiply(&values_[row * count(basis_.axes_)], terms, out);
  }
  [[nodiscard]] SparseRow at(Index row) const;
  /// Each row's sum under these coefficients, which may be those of only the first terms.
  [[nodiscard]] Vector sums(const Vector& coefficients) const;
  /// The transpose of that: each function of the first `terms`, summed over the rows under these weights.
  [[nodiscard]] Vector totals(const Vector& weights, Index terms) const;

 private:
  AdditiveBasis basis_;
  std::vector<SplineBasis::Values> values_;
};

/// A fitted sum of terms, with its error.
struct AdditiveFunction {
  /// A column for each basis function, of which later ones may be absent. Row 0 has the means, and the others are a
  /// root of their covariance.
  Matrix coefficients;
  Vector usual;           ///< The mean over the fitted rows of the covariates' terms, by row of `coefficients`.
  double error_unit = 0;  ///< Unless it is zero, the root's entries are whole multiples of it.

  struct Value {
    double baseline;  ///< With the covariates' terms at their mean.
    double mean;
    double variance;
    double effect_variance;  ///< That of the difference between those two.
  };
  [[nodiscard]] Value at(const AdditiveBasis& basis, const SparseRow& row) const;
  [[nodiscard]] double mean(const SparseRow& row) const;
};

}  // namespace driftmix
