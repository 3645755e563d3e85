#include "analysis/groups/trend_misfit.hpp"

#include "analysis/groups/p_values.hpp"
#include "core/data/series.hpp"
#include "core/math/linalg.hpp"
#include "core/math/statistics.hpp"

namespace driftmix {
namespace {

/// Whether most times belong to one group, and have rows enough to show their own scatter.
bool are_taken_by_turns(const GroupDesign& design, const std::vector<Indices>& times) {
  const auto has_one_group = [&](const Indices& rows) {
    return std::ranges::all_of(rows, [&](Index row) { return design.group_of(row) == design.group_of(rows[0]); });
  };
  const auto varies = [&](const Indices& rows) {
    return std::ranges::any_of(rows,
                               [&](Index row) { return design.compared.row(row) != design.compared.row(rows[0]); });
  };
  return design.rows.size() >= 2 * count(times) && 4 * std::ranges::count_if(times, varies) > count(times) &&
         2 * std::ranges::count_if(times, has_one_group) > count(times);
}

Vector sums_by_kernel(const Vector& squares, Index kernels) {
  return squares.reshaped(squares.size() / kernels, kernels).colwise().sum();
}

}  // namespace

double trend_misfit(const GroupDesign& design, const WindowFeatures& features, const Matrix& group_marks,
                    Index coefficients) {
  const std::vector<Indices> times = rows_by_time(design.rows.t);
  const auto freedom = static_cast<double>(count(times) - coefficients - (design.groups - 1));
  if (freedom < 1 || !are_taken_by_turns(design, times)) return 1;

  // A row for each time, scaled to the variance of a single observation.
  const Index size = features.features({0, 1, 0}).rows();
  Matrix means(count(times), size);
  Matrix marks(count(times), design.groups - 1);
  Matrix within(count(times), features.kernels());
  Vector rows(count(times));
  for (Index k = 0; k < count(times); ++k) {
    const Index begin = std::ranges::min(times[k]);
    const Matrix own = features.features({begin, begin + count(times[k]), 0});
    const Vector mean = own.rowwise().mean();
    rows[k] = static_cast<double>(own.cols());
    const double root = std::sqrt(rows[k]);
    within.row(k) = sums_by_kernel((own.colwise() - mean).rowwise().squaredNorm(), features.kernels());
    means.row(k) = root * mean;
    marks.row(k) = root * group_marks.block(begin, 1, own.cols(), marks.cols()).colwise().mean();
  }
  const Matrix gram = marks.transpose() * marks + 1e-9 * Matrix::Identity(marks.cols(), marks.cols());
  const Matrix missed = means - marks * solve_symmetric(gram, marks.transpose() * means);
  // Each time is judged by its own noise, to which two rows of the usual noise are added.
  const Vector usual = within.colwise().sum() / (rows.array() - 1).sum();
  Vector ratios = Vector::Zero(features.kernels());
  for (Index k = 0; k < count(times); ++k) {
    const Vector noise = (within.row(k).transpose() + 2 * usual) / (rows[k] + 1);
    ratios += sums_by_kernel(missed.row(k).cwiseAbs2(), features.kernels()).cwiseQuotient(noise.cwiseMax(1e-300));
  }
  ratios /= freedom;

  // The kernels together are worth about three independent measures.
  const double measures = std::min(static_cast<double>(features.kernels()), 3.0);
  if (ratios.mean() < 1 + 2 * std::sqrt(2 / (measures * freedom))) return 1;
  return ratios.maxCoeff() * std::pow(student_quantile(0.975, freedom) / normal_quantile(0.975), 2);
}

}  // namespace driftmix
