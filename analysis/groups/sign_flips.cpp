#include "analysis/groups/sign_flips.hpp"

#include <map>

#include "core/base/parallel.hpp"
#include "core/math/small_matrix.hpp"
#include "driftmix/distribution.hpp"

namespace driftmix {
namespace {

/// One window's sums of features for each group, less what its share of each stratum would give.
class WindowContrasts {
 public:
  WindowContrasts(const GroupDesign& design, const UnitMeans& seen)
      : units_(seen.units), features_(seen.means.cast<float>()) {
    std::map<Index, Index> places;
    for (const Index unit : units_) {
      groups_.push_back(design.units[unit].group);
      strata_.push_back(places.emplace(design.units[unit].stratum, count(places)).first->second);
    }
    shares_.setZero(count(places), design.groups);
    for (Index i = 0; i < count(units_); ++i) ++shares_(strata_[i], groups_[i]);
    sizes_ = shares_.colwise().sum();
    const Eigen::ArrayXf members = shares_.rowwise().sum();
    shares_.array().colwise() /= members;
    restoring_ = (members / (members - 1).max(1)).sqrt();
  }

  [[nodiscard]] const Eigen::VectorXf& sizes() const { return sizes_; }

  /// A column for each group. With signs, each unit gets back the variance that centring took from it.
  [[nodiscard]] Eigen::MatrixXf sums(const Eigen::VectorXf* signs) const {
    Eigen::MatrixXf of_groups = Eigen::MatrixXf::Zero(features_.rows(), shares_.cols());
    Eigen::MatrixXf of_strata = Eigen::MatrixXf::Zero(features_.rows(), shares_.rows());
    for (Index i = 0; i < features_.cols(); ++i) {
      const float factor = signs == nullptr ? 1 : (*signs)[units_[i]] * restoring_[strata_[i]];
      of_groups.col(groups_[i]) += factor * features_.col(i);
      of_strata.col(strata_[i]) += factor * features_.col(i);
    }
    return of_groups - of_strata.lazyProduct(shares_);
  }

 private:
  Indices units_;
  Indices groups_;
  Indices strata_;
  Eigen::MatrixXf features_;
  Eigen::MatrixXf shares_;  ///< Of each stratum's units, by group.
  Eigen::VectorXf sizes_;
  Eigen::VectorXf restoring_;
};

Vector squares_by_kernel(const Eigen::MatrixXf& sums, const Eigen::VectorXf& sizes, Index kernels) {
  const Eigen::VectorXf squares = sums.cwiseAbs2().lazyProduct(sizes.cwiseMax(1).cwiseInverse());
  return squares.reshaped(squares.size() / kernels, kernels).colwise().sum().cast<double>();
}

void divide_by_chance(Matrix& squares) {
  constexpr double negligible = 1e-9;  // It gives a ratio of one where nothing varies.
  for (auto row : squares.rowwise()) row = (row.array() + negligible) / (row.tail(row.size() - 1).mean() + negligible);
}

}  // namespace

MmdRatios flip_signs(const GroupDesign& design, const std::vector<UnitMeans>& windows, Index kernels, Index draws,
                     std::uint64_t seed) {
  std::vector<WindowContrasts> contrasts;
  Eigen::VectorXf sizes = Eigen::VectorXf::Zero(design.groups);
  for (const UnitMeans& window : windows) sizes += contrasts.emplace_back(design, window).sizes();
  MmdRatios ratios{Matrix(kernels, draws), std::vector(windows.size(), Matrix(kernels, draws))};
  parallel_for(draws, [&](Index r) {
    Rng rng(seed, "signs", r);
    Eigen::VectorXf signs(count(design.units));
    for (float& sign : signs) sign = rng.below(2) == 0 ? -1 : 1;
    Eigen::MatrixXf total = Eigen::MatrixXf::Zero(windows[0].means.rows(), design.groups);
    for (std::size_t w = 0; w < contrasts.size(); ++w) {
      const Eigen::MatrixXf sums = contrasts[w].sums(r == 0 ? nullptr : &signs);
      ratios.by_window[w].col(r) = squares_by_kernel(sums, contrasts[w].sizes(), kernels);
      total += sums;
    }
    ratios.steady.col(r) = squares_by_kernel(total, sizes, kernels);
  });
  divide_by_chance(ratios.steady);
  for (Matrix& window : ratios.by_window) divide_by_chance(window);
  return ratios;
}

}  // namespace driftmix
