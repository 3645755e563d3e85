#pragma once

#include "core/distributions/copula.hpp"

// Several values from a process for each, and one of their normal scores z. The density is
//
//   q(z) times the product over the values of f(x) / phi(z),
//
// where f is a value's own density, and q that of the scores. A cell that has a probability is a range of scores.
namespace driftmix {

/// The distribution of the scores: a copula, and perhaps beside it any other process.
struct ScoreProcess {
  CopulaPtr copula;
  ProcessPtr other{};
  double share_of_other = 0;
};

[[nodiscard]] ProcessPtr joined_margins(std::vector<ProcessPtr> margins, ScoreProcess scores);

/// The normal scores between two levels of a CDF. They are one score where those are as good as equal.
[[nodiscard]] Interval scores_between(double lower, double upper);

}  // namespace driftmix
