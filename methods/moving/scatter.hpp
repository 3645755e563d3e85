#pragma once

#include "driftmix/base.hpp"

namespace driftmix {

/// How a symmetric matrix is kept as one column: its lower triangle column by column, or its diagonal alone.
struct ScatterLayout {
  Index d;
  bool diagonal;

  /// The place of entry (j, j), which the rest of column j follows.
  [[nodiscard]] Index start(Index j) const { return diagonal ? j : j * d - j * (j - 1) / 2; }
  /// The row after the last one that column j has.
  [[nodiscard]] Index end(Index j) const { return diagonal ? j + 1 : d; }
  [[nodiscard]] Index size() const { return start(d); }

  [[nodiscard]] Matrix unpack(const VectorView& packed) const {
    Matrix matrix = Matrix::Zero(d, d);
    for (Index j = 0, place = 0; j < d; ++j) {
      for (Index l = j; l < end(j); ++l) matrix(l, j) = matrix(j, l) = packed[place++];
    }
    return matrix;
  }

  /// The column whose dot product with a packed matrix is the trace of that matrix times the symmetric `other`.
  [[nodiscard]] Vector trace_weights(const Matrix& other) const {
    Vector weights(size());
    for (Index j = 0, place = 0; j < d; ++j) {
      for (Index l = j; l < end(j); ++l) weights[place++] = l == j ? other(j, j) : 2 * other(l, j);
    }
    return weights;
  }
};

/// Weighted squares of residuals. Column i holds the sum at time i.
struct Scatter {
  ScatterLayout layout;
  Vector mass;
  Matrix sums;
};

}  // namespace driftmix
