#include "casestudy/statistics/curve_test.hpp"

#include "analysis/groups/p_values.hpp"
#include "analysis/groups/shuffle.hpp"
#include "core/base/parallel.hpp"
#include "core/math/statistics.hpp"

namespace driftmix {
namespace {

/// Mean squared distances between the curves in some measures; NaN on the diagonal, and without a common window.
Matrix curve_distances(const std::vector<Matrix>& curves, Index first, Index measures) {
  Matrix squares = Matrix::Constant(count(curves), count(curves), NAN);
  parallel_for(count(curves), [&](Index a) {
    for (Index b = 0; b < a; ++b) {
      double sum = 0;
      double windows = 0;
      for (Index w = 0; w < curves[a].cols(); ++w) {
        const double square = (curves[a].col(w) - curves[b].col(w)).segment(first, measures).squaredNorm();
        sum += std::isnan(square) ? 0 : square;
        windows += std::isnan(square) ? 0 : 1;
      }
      if (windows > 0) squares(a, b) = squares(b, a) = sum / windows;
    }
  });
  return squares;
}

/// For each column of `in_arm`, the sums of `pairs` within the arm, across the arms and within the reference.
Eigen::ArrayXXd pair_sums(const Matrix& pairs, const Matrix& in_arm) {
  constexpr Index block = 128;
  const Vector of_each = pairs.rowwise().sum();
  Eigen::ArrayXXd sums(in_arm.cols(), 3);
  parallel_for((in_arm.cols() + block - 1) / block, [&](Index b) {
    const auto some = in_arm.middleCols(b * block, std::min(+block, in_arm.cols() - b * block));
    const Eigen::ArrayXd within = (pairs * some).cwiseProduct(some).colwise().sum();
    const Eigen::ArrayXd from_arm = some.transpose() * of_each;
    sums.middleRows(b * block, some.cols()) << within, from_arm - within, of_each.sum() - 2 * from_arm + within;
  });
  return sums;
}

double median_square(const Matrix& squares) {
  std::vector<double> known;
  for (Index a = 0; a < squares.cols(); ++a)
    std::ranges::copy_if(squares.col(a).head(a), std::back_inserter(known), [](double square) { return square > 0; });
  return known.empty() ? 1 : sample_quantile(to_vector(known), 0.5);
}

/// `pairs` has the squared distances, and becomes their kernel.
Vector curve_mmds(Matrix pairs, const Matrix& in_arm, const Eigen::ArrayXXd& pair_counts) {
  const double median = median_square(pairs);
  pairs = pairs.array().isNaN().select(0, (-pairs.array() / (2 * median)).exp());
  const Eigen::ArrayXXd means = pair_sums(pairs, in_arm) / pair_counts.max(1);
  return means.col(0) - 2 * means.col(1) + means.col(2);
}

}  // namespace

CurveTest test_curves(const std::vector<Matrix>& arm, const std::vector<Matrix>& reference, const Indices& strata,
                      const ArmOptions& options) {
  constexpr Index most_subjects = 1000;
  constexpr Index most_permutations = 19999;
  const Index measures = (arm.empty() ? reference.at(0) : arm[0]).rows();
  const Vector unknown = Vector::Constant(measures + 1, NAN);
  CurveTest result{.statistic = unknown, .p = unknown, .p_adjusted = unknown};
  const Indices windows = shared_windows(arm, reference, options.least_subjects);
  std::vector<Matrix> curves;
  Indices arms;
  Indices own_strata;
  for (const Index s : Rng(options.seed, "curves").permutation(count(arm) + count(reference))) {
    const bool treated = s < count(arm);
    const Matrix curve = (treated ? arm[s] : reference[s - count(arm)])(Eigen::indexing::all, windows);
    if (curve.array().isNaN().all() || count(curves) == most_subjects) continue;
    curves.push_back(curve);
    arms.push_back(treated ? 1 : 0);
    own_strata.push_back(strata.empty() ? 0 : strata[s]);
    ++(treated ? result.subjects : result.reference_subjects);
  }
  if (curves.empty()) return result;

  const Shuffle shuffle(arms, own_strata);
  Matrix in_arm(count(curves), std::min(options.permutations, +most_permutations) + 1);
  for (Index r = 0; r < in_arm.cols(); ++r) std::ranges::copy(shuffle.draw(options.seed, r), in_arm.col(r).begin());
  Matrix whole = curve_distances(curves, 0, measures);
  const Eigen::ArrayXXd pair_counts = pair_sums((!whole.array().isNaN()).cast<double>(), in_arm);
  Matrix mmds(measures + 1, in_arm.cols());
  mmds.row(0) = curve_mmds(std::move(whole), in_arm, pair_counts);
  for (Index j = 0; j < measures; ++j) mmds.row(j + 1) = curve_mmds(curve_distances(curves, j, 1), in_arm, pair_counts);
  const Matrix scores = standardised_rows(mmds);
  const FamilyTest together(scores.topRows(1));
  const FamilyTest each(scores.bottomRows(measures));
  result.statistic = mmds.col(0);
  result.p << together.p, each.p;
  result.p_adjusted << together.p, each.adjusted;
  return result;
}

}  // namespace driftmix
