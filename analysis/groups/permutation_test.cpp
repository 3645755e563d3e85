#include "analysis/groups/permutation_test.hpp"

#include "analysis/groups/shuffle.hpp"
#include "analysis/inference/p_values.hpp"
#include "core/base/parallel.hpp"
#include "core/base/strings.hpp"

namespace driftmix {
namespace {

Shuffle shuffle_of(const GroupDesign& design, const Indices& units) {
  Indices groups;
  Indices strata;
  for (const Index unit : units) {
    groups.push_back(design.units[unit].group);
    strata.push_back(design.units[unit].stratum);
  }
  return {groups, strata};
}

/// The units' features in one window, about the mean of their stratum.
class WindowSpread {
 public:
  WindowSpread(const GroupDesign& design, UnitMeans seen, Index kernels)
      : kernels_(kernels), each_(seen.means.rows() / kernels), groups_(design.groups) {
    std::map<Index, Indices> members;
    for (Index i = 0; i < count(seen.units); ++i) members[design.units[seen.units[i]].stratum].push_back(i);
    for (const auto& [stratum, own] : members) {
      const Vector centre = seen.means(Eigen::all, own).rowwise().mean();
      for (const Index i : own) seen.means.col(i) -= centre;
    }
    // Below the features stand each kernel's squared length and a one, so that a single sum gives all moments.
    terms_.setOnes(seen.means.rows() + kernels + 1, seen.means.cols());
    terms_.topRows(seen.means.rows()) = seen.means.cast<float>();
    for (Index k = 0; k < kernels; ++k)
      terms_.row(seen.means.rows() + k) = terms_.middleRows(k * each_, each_).colwise().squaredNorm();
  }

  /// For each kernel, the squared MMDs between the groups over what chance alone would give. Each group's own spread
  /// enters that, as in Brown and Forsythe (1974), since groups may differ in their rows per subject.
  template <class GroupOf>
  [[nodiscard]] Vector ratios(GroupOf group_of) const {
    Eigen::MatrixXf sums = Eigen::MatrixXf::Zero(terms_.rows(), groups_);
    for (Index i = 0; i < terms_.cols(); ++i) sums.col(group_of(i)) += terms_.col(i);
    for (auto group : sums.colwise()) {
      if (group[group.size() - 1] < 2) group.setZero();
    }
    const Eigen::VectorXf total = sums.rowwise().sum();
    const float units = total[total.size() - 1];
    Vector result(kernels_);
    for (Index k = 0; k < kernels_; ++k) {
      double between = 0;
      double chance = 0;
      for (const auto& group : sums.colwise()) {
        const float size = group[group.size() - 1];
        if (size == 0) continue;
        const auto sum = group.segment(k * each_, each_);
        between += size * (sum / size - total.segment(k * each_, each_) / units).squaredNorm();
        chance +=
            (1 - size / units) * std::max(group[kernels_ * each_ + k] - sum.squaredNorm() / size, 0.0F) / (size - 1);
      }
      const double negligible = 1e-4 * between + 1e-12;  // It also gives a ratio of one where nothing varies.
      result[k] = (between + negligible) / (chance + negligible);
    }
    return result;
  }

 private:
  Index kernels_;
  Index each_;
  Index groups_;
  Eigen::MatrixXf terms_;
};

using GroupTable = Eigen::Matrix<std::uint8_t, Eigen::Dynamic, Eigen::Dynamic>;

/// Each compared unit's group under each permutation, which all windows must share. Lone rows need no such table.
GroupTable permuted_subjects(const GroupDesign& design, Index draws, std::uint64_t seed) {
  Indices units;
  for (const GroupDesign::Window& window : design.windows)
    units.insert(units.end(), design.unit_of_row.begin() + window.begin, design.unit_of_row.begin() + window.end);
  std::ranges::sort(units);
  const auto rows = count(units);
  units.erase(std::unique(units.begin(), units.end()), units.end());
  const Shuffle shuffle = shuffle_of(design, units);
  if (!shuffle.can_move())
    throw InputError("each stratum holds only one group, so none can be compared; check {}", option_name("strata"));
  if (count(units) == rows) return {};
  GroupTable table(count(design.units), draws);
  parallel_for(draws, [&](Index r) {
    const Indices groups = shuffle.draw(seed, r);
    for (Index i = 0; i < count(units); ++i) table(units[i], r) = static_cast<std::uint8_t>(groups[i]);
  });
  return table;
}

/// The cube root makes a ratio of squares nearly Gaussian (Wilson and Hilferty, 1931), so that kernels are comparable.
Vector best_kernel(const Matrix& ratios) {
  return standardised_rows(ratios.unaryExpr([](double ratio) { return std::cbrt(ratio); })).colwise().maxCoeff();
}

}  // namespace

PermutationTest::PermutationTest(const GroupDesign& design, const WindowFeatures& features, Index permutations,
                                 std::uint64_t seed) {
  const Index draws = permutations + 1;
  const GroupTable table = permuted_subjects(design, draws, seed);
  std::vector<Matrix> ratios(design.windows.size(), Matrix(features.kernels(), draws));
  parallel_for(count(ratios), [&](Index w) {
    UnitMeans seen(design, design.windows[w], features.features(design.windows[w]));
    const Indices units = seen.units;
    const WindowSpread spread(design, std::move(seen), features.kernels());
    const Shuffle shuffle = shuffle_of(design, units);
    for (Index r = 0; r < draws; ++r) {
      throw_if_cancelled();
      const Indices own = table.size() == 0 ? shuffle.draw(stable_hash(std::to_string(w), seed), r) : Indices();
      ratios[w].col(r) = spread.ratios([&](Index i) -> Index { return own.empty() ? table(units[i], r) : own[i]; });
    }
  });

  Matrix by_window(count(ratios), draws);
  Matrix sum = Matrix::Zero(features.kernels(), draws);
  for (Index w = 0; w < count(ratios); ++w) {
    by_window.row(w) = best_kernel(ratios[w]);
    // A window of a few units can have any ratio, and must not drown the others.
    sum += ratios[w].cwiseMin(static_cast<double>(design.windows[w].size()));
  }
  Matrix summaries(2, draws);  // A lasting difference shows in the sum, and a brief one in the largest.
  summaries << best_kernel(sum).transpose(), by_window.colwise().maxCoeff();
  const Matrix overall = standardised_rows(summaries).colwise().maxCoeff();
  const FamilyTest windows(by_window);
  statistic = overall(0, 0);
  p = FamilyTest(overall).p[0];
  window_statistic = by_window.col(0);
  window_p = windows.p;
  window_p_adjusted = windows.adjusted;
}

}  // namespace driftmix
