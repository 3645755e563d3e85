#include "casestudy/trial/day_curves.hpp"

#include <numbers>

#include "core/math/linalg.hpp"

namespace driftmix::cgm {
namespace {

constexpr Index half_hours = 48;

std::optional<Vector> curve_of_day(Readings day) {
  constexpr std::int64_t most_missing = std::int64_t{4} * 3600;
  constexpr std::int64_t longest_interval = 3600;
  std::int64_t missing = 0;
  Vector sums = Vector::Zero(half_hours);
  Vector readings = sums;
  for (std::size_t i = 0; i < day.size(); ++i) {
    const std::int64_t step = (i + 1 < day.size() ? day[i + 1].time : day[0].time + day_seconds) - day[i].time;
    missing += step > longest_interval ? step : 0;
    const Index half_hour = time_of_day(day[i].time) * half_hours / day_seconds;
    sums[half_hour] += day[i].glucose;
    ++readings[half_hour];
  }
  if (missing > most_missing) return std::nullopt;
  const Matrix seen = readings.cwiseMin(1).asDiagonal() * day_basis();
  return solve_symmetric(seen.transpose() * seen, seen.transpose() * sums.cwiseQuotient(readings.cwiseMax(1)));
}

}  // namespace

const Matrix& day_basis() {
  static const Matrix basis = Matrix::NullaryExpr(half_hours, 1 + count(wave_names), [](Index i, Index j) {
    const Index cycles = (j + 1) / 2;
    const double angle = std::numbers::pi * static_cast<double>(cycles * (2 * i + 1)) / half_hours;
    return j == 0 || j % 2 == 1 ? std::cos(angle) : std::sin(angle);
  });
  return basis;
}

Sample day_curves(Readings readings, Index& used) {
  std::vector<Vector> curves;
  used = 0;
  for (const Readings day : cut_days(readings)) {
    const std::optional<Vector> curve = curve_of_day(day);
    if (!curve) continue;
    curves.push_back(*curve);
    used += count(day);
  }
  std::ranges::sort(curves, {}, [](const Vector& curve) { return curve[0]; });
  Sample sample{Matrix(count(curves), day_basis().cols()), Vector::Ones(count(curves))};
  for (Index i = 0; i < count(curves); ++i) sample.x.row(i) = curves[i];
  return sample;
}

}  // namespace driftmix::cgm
