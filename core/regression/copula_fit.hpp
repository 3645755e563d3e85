#pragma once

#include "core/distributions/copula.hpp"
#include "core/regression/scored_rows.hpp"

// Student's copula of some rows, by EM. Its correlations are a blend of a factor model and of the rows' own. The rank,
// the blend and any change over time are chosen by cross-validation, and the tails by the likelihood.
//
// The scores' means and variances are free while it is fitted. So it is right where whether a cell is missing depends
// on the row's other cells, although each margin has then seen an untypical part of its value.
namespace driftmix {

struct CopulaFit {
  CopulaPtr copula;
  Index rank;
  Matrix completed;  ///< The scores, with a draw for each cell that is not exact, given the rest of its row.
};

/// `rows` ascend in time, and give the cells their times, weights and subjects.
[[nodiscard]] CopulaFit fit_copula(const ScoreCells& cells, const Series& rows, std::uint64_t seed);

}  // namespace driftmix
