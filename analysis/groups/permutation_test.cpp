#include "analysis/groups/permutation_test.hpp"

#include "analysis/groups/p_values.hpp"
#include "analysis/groups/shuffle.hpp"
#include "analysis/groups/sign_flips.hpp"
#include "core/base/error.hpp"
#include "core/base/parallel.hpp"

namespace driftmix {
namespace {

/// The mean features of each stratum over all windows.
std::map<Index, Vector> means_of_strata(const GroupDesign& design, const std::vector<UnitMeans>& windows) {
  std::map<Index, Vector> means;
  std::map<Index, double> sizes;
  for (const UnitMeans& seen : windows) {
    for (Index i = 0; i < count(seen.units); ++i) {
      const Index stratum = design.units[seen.units[i]].stratum;
      means.try_emplace(stratum, Vector::Zero(seen.means.rows())).first->second += seen.means.col(i);
      ++sizes[stratum];
    }
  }
  for (auto& [stratum, mean] : means) mean /= sizes[stratum];
  return means;
}

/// Moves each unit's features to about the mean of its stratum in its window. A subject of a crossover may be in one
/// group at a time, and then its mean over all windows serves.
void centre_in_strata(const GroupDesign& design, std::vector<UnitMeans>& windows) {
  std::map<Index, Vector> throughout;
  if (design.paired) {
    for (UnitMeans& seen : windows) seen.means.colwise() -= Vector(seen.means.rowwise().mean());
    throughout = means_of_strata(design, windows);
  }
  for (UnitMeans& seen : windows) {
    std::map<Index, Indices> members;
    for (Index i = 0; i < count(seen.units); ++i) members[design.units[seen.units[i]].stratum].push_back(i);
    for (const auto& [stratum, own] : members) {
      const Vector centre = design.paired && own.size() == 1 ? throughout[stratum]
                                                             : seen.means(Eigen::indexing::all, own).rowwise().mean();
      for (const Index i : own) seen.means.col(i) -= centre;
    }
  }
}

/// Some units' features, ready for many permutations.
class UnitSpread {
 public:
  UnitSpread(Indices units, const Eigen::MatrixXf& features, Index kernels, Index groups)
      : units_(std::move(units)), kernels_(kernels), each_(features.rows() / kernels), groups_(groups) {
    // Below the features stand each kernel's squared length and a one, so that a single sum gives all moments.
    terms_.setOnes(features.rows() + kernels + 1, features.cols());
    terms_.topRows(features.rows()) = features;
    for (Index k = 0; k < kernels; ++k)
      terms_.row(features.rows() + k) = features.middleRows(k * each_, each_).colwise().squaredNorm();
  }

  [[nodiscard]] const Indices& units() const { return units_; }
  [[nodiscard]] auto features() const { return terms_.topRows(kernels_ * each_); }

  /// For each kernel, the squared MMDs between the groups over what chance alone would give. Each group's own spread
  /// enters that, as in Brown and Forsythe (1974), since groups may differ in their rows per subject.
  [[nodiscard]] Vector ratios(const Indices& group_of_unit) const {
    Eigen::MatrixXf sums = Eigen::MatrixXf::Zero(terms_.rows(), groups_);
    for (Index i = 0; i < terms_.cols(); ++i) sums.col(group_of_unit[units_[i]]) += terms_.col(i);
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
  Indices units_;
  Index kernels_;
  Index each_;
  Index groups_;
  Eigen::MatrixXf terms_;
};

/// Each unit's mean over all the windows that it is in.
UnitSpread over_all_times(const GroupDesign& design, const std::vector<UnitSpread>& windows, Index kernels) {
  Eigen::MatrixXf sums = Eigen::MatrixXf::Zero(windows[0].features().rows(), count(design.units));
  std::vector<float> seen(design.units.size());
  for (const UnitSpread& window : windows) {
    for (Index i = 0; i < count(window.units()); ++i) {
      sums.col(window.units()[i]) += window.features().col(i);
      ++seen[window.units()[i]];
    }
  }
  Indices units;
  for (Index unit = 0; unit < count(seen); ++unit) {
    if (seen[unit] == 0) continue;
    sums.col(count(units)) = sums.col(unit) / seen[unit];
    units.push_back(unit);
  }
  return {units, sums.leftCols(count(units)), kernels, design.groups};
}

/// Units that are in no window stay where they are. If none is in two, each stays within its window, but for the
/// periods of a crossover.
Shuffle shuffle_of(const GroupDesign& design, const std::vector<UnitSpread>& windows, Index compared_units) {
  Index places = 0;
  for (const UnitSpread& window : windows) places += count(window.units());
  Indices groups;
  Indices strata;
  for (const GroupDesign::Unit& unit : design.units) {
    groups.push_back(unit.group);
    strata.push_back(-1 - unit.group);
  }
  for (Index w = 0; w < count(windows); ++w) {
    for (const Index unit : windows[w].units())
      strata[unit] = design.units[unit].stratum * count(windows) + (places == compared_units && !design.paired ? w : 0);
  }
  return {groups, strata};
}

/// Whether the groups are seen as alike as permuted ones would be: in the windows that their units are in, and in the
/// rows that those have there.
bool are_seen_alike(const GroupDesign& design, const Shuffle& shuffle, std::uint64_t seed) {
  constexpr Index draws = 200;
  constexpr double unusual = 0.1;
  std::vector<std::map<Index, double>> rows_of(design.windows.size());
  for (std::size_t w = 0; w < rows_of.size(); ++w) {
    for (Index row = design.windows[w].begin; row < design.windows[w].end; ++row)
      rows_of[w][design.unit_of_row[row]] += design.rows.w[row];
  }
  Matrix imbalances = Matrix::Zero(2, draws);
  for (Index r = 0; r < draws; ++r) {
    const Indices groups = shuffle.draw(~seed, r);
    for (const std::map<Index, double>& window : rows_of) {
      Matrix sums = Matrix::Zero(2, design.groups);  // The units, and the variance of their means.
      for (const auto& [unit, rows] : window) sums.col(groups[unit]) += Eigen::Vector2d(1, 1 / rows);
      imbalances.col(r) += sums.cwiseAbs2().rowwise().sum();
    }
  }
  // A sum of squares may be unusually small, too: where a small group is seen far more often than a large one.
  const Matrix departures = standardised_rows(imbalances).cwiseAbs().colwise().maxCoeff();
  return FamilyTest(departures).p[0] > unusual;
}

MmdRatios permute(const Shuffle& shuffle, const std::vector<UnitSpread>& windows, const UnitSpread& throughout,
                  Index kernels, Index draws, std::uint64_t seed) {
  MmdRatios ratios{Matrix(kernels, draws), std::vector(windows.size(), Matrix(kernels, draws))};
  parallel_for(draws, [&](Index r) {
    const Indices groups = shuffle.draw(seed, r);
    ratios.steady.col(r) = throughout.ratios(groups);
    for (std::size_t w = 0; w < windows.size(); ++w) ratios.by_window[w].col(r) = windows[w].ratios(groups);
  });
  return ratios;
}

/// The cube root makes a ratio of squares nearly Gaussian (Wilson and Hilferty, 1931), so that kernels are comparable.
Vector best_kernel(const Matrix& ratios) {
  return standardised_rows(ratios.unaryExpr([](double ratio) { return std::cbrt(ratio); })).colwise().maxCoeff();
}

}  // namespace

PermutationTest::PermutationTest(const GroupDesign& design, const WindowFeatures& features, Index permutations,
                                 std::uint64_t seed) {
  const Index draws = permutations + 1;
  std::vector<UnitMeans> means;
  std::vector<UnitSpread> spreads;
  for (const GroupDesign::Window& window : design.windows) {
    throw_if_cancelled();
    UnitMeans& seen = means.emplace_back(design, window, features.features(window));
    // Where all values are equal, nothing but the trend's error would be left to compare.
    const auto values = design.compared.middleRows(window.begin, window.size());
    if (design.pooled && values.colwise().minCoeff() == values.colwise().maxCoeff()) seen.means.setZero();
  }
  centre_in_strata(design, means);
  spreads.reserve(means.size());
  for (const UnitMeans& seen : means)
    spreads.emplace_back(seen.units, seen.means.cast<float>(), features.kernels(), design.groups);
  const UnitSpread throughout = over_all_times(design, spreads, features.kernels());
  const Shuffle shuffle = shuffle_of(design, spreads, count(throughout.units()));
  if (!shuffle.can_move())
    throw InputError("each stratum holds only one group, so none can be compared; check {}", option_name("strata"));

  is_permuted = design.paired || are_seen_alike(design, shuffle, seed);
  auto [steady, ratios] = is_permuted ? permute(shuffle, spreads, throughout, features.kernels(), draws, seed)
                                      : flip_signs(design, means, features.kernels(), draws, seed);
  const double widening = design.overlap * features.misfit();
  steady.col(0) /= widening;
  for (Matrix& window : ratios) window.col(0) /= widening;

  Matrix by_window(count(ratios), draws);
  Matrix sum = Matrix::Zero(features.kernels(), draws);
  for (Index w = 0; w < count(ratios); ++w) {
    by_window.row(w) = best_kernel(ratios[w]);
    // A window of a few units can have any ratio, and must not drown the others.
    sum += ratios[w].cwiseMin(static_cast<double>(design.windows[w].size()));
  }
  Matrix summaries(3, draws);  // For a steady difference, one that changes, and a brief one.
  summaries << best_kernel(steady).transpose(), best_kernel(sum).transpose(), by_window.colwise().maxCoeff();
  const Matrix overall = standardised_rows(summaries).colwise().maxCoeff();
  const FamilyTest windows(by_window);
  statistic = overall(0, 0);
  p = FamilyTest(overall).p[0];
  window_statistic = by_window.col(0);
  window_p = windows.p;
  window_p_adjusted = windows.adjusted;
}

}  // namespace driftmix
