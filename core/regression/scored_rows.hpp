#pragma once

#include "core/distributions/student.hpp"

// Rows of normal scores under Student's distribution. A missing cell is integrated out, and any other range has a draw.
namespace driftmix {

/// The ends of each cell's normal score. They are equal for an exact cell, and both infinite for a missing one.
struct ScoreCells {
  Matrix low;
  Matrix high;

  /// All cells are missing.
  ScoreCells(Index rows, Index dim)
      : low(Matrix::Constant(rows, dim, -HUGE_VAL)), high(Matrix::Constant(rows, dim, HUGE_VAL)) {}
  [[nodiscard]] Interval at(Index row, Index j) const { return {low(row, j), high(row, j)}; }
  void set(Index row, Index j, Interval scores) {
    std::tie(low(row, j), high(row, j)) = std::pair(scores.low, scores.high);
  }
};

/// The centre and the scatter matrix of Student's values.
struct Ellipse {
  Vector mean;
  Matrix precision;
  double log_determinant;

  Ellipse(Vector centre, const Matrix& scatter);
};

/// Sums over some rows, each under its expected precision, about the centre of an ellipse.
struct Moments {
  double weight;
  Vector sum;
  Matrix products;

  explicit Moments(Index dim) : weight(0), sum(Vector::Zero(dim)), products(Matrix::Zero(dim, dim)) {}
  void add(const Moments& other, double share = 1);
  /// About their own mean, and always regular. What makes it so fades as the rows outnumber the values.
  [[nodiscard]] Matrix scatter() const;
};

class ScoredRows {
 public:
  /// The `chosen` rows of `cells`, which must outlive this. It starts with Gaussian tails.
  ScoredRows(const ScoreCells& cells, Indices chosen, const Vector& weights);

  [[nodiscard]] Index size() const { return count(chosen_); }
  [[nodiscard]] bool is_exact() const;
  [[nodiscard]] bool has_ranges() const;
  /// A column for each row, with the last draws.
  [[nodiscard]] const Matrix& scores() const { return scores_; }
  [[nodiscard]] const std::shared_ptr<const StudentFamily>& tails() const { return tails_; }
  void set_tails(std::shared_ptr<const StudentFamily> tails);

  /// One sweep of Gibbs sampling over the cells that are not exact.
  void draw(const Ellipse& ellipse, Rng& rng);
  /// These two are for some of its rows. The log likelihood is that of their values, and not of their scores.
  [[nodiscard]] Moments moments(const Ellipse& ellipse, const Indices& rows) const;
  [[nodiscard]] double log_likelihood(const Ellipse& ellipse, const Indices& rows) const;
  /// What that lacks, for all rows.
  [[nodiscard]] double log_slopes() const;

 private:
  /// What the other cells of a row say of its missing ones.
  struct Gaps {
    Matrix factor;  ///< Of their precision.
    Vector white;   ///< Minus their mean, times that factor's transpose.
    double square;  ///< The distance of the other cells.
    Index seen;
  };
  /// About the centre, with zeros for the missing cells.
  [[nodiscard]] Matrix residuals(const Ellipse& ellipse, const Indices& rows) const;
  [[nodiscard]] Gaps gaps(const Ellipse& ellipse, Index row, const VectorView& residual, const VectorView& pull) const;
  [[nodiscard]] double precision_of(const Gaps& gaps) const;

  const ScoreCells& cells_;
  Indices chosen_;
  Vector weights_;
  std::vector<Indices> missing_;
  std::vector<Indices> ranges_;
  std::shared_ptr<const StudentFamily> tails_;
  Matrix scores_;
  Matrix values_;
};

}  // namespace driftmix
