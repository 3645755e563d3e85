#include "core/math/roots.hpp"

#include <boost/math/tools/toms748_solve.hpp>
#include <cmath>
#include <utility>

namespace driftmix {

double rising_root(const std::function<double(double)>& f, double low, double high, double tolerance) {
  constexpr int most_widenings = 40;
  double at_low = f(low);
  double at_high = f(high);
  double step = std::max(high - low, tolerance);
  for (int i = 0; i < most_widenings && (at_low >= 0 || at_high < 0); ++i, step *= 4) {
    if (at_low >= 0) {
      high = std::exchange(low, low - step);
      at_high = std::exchange(at_low, f(low));
    } else {
      low = std::exchange(high, high + step);
      at_low = std::exchange(at_high, f(high));
    }
  }
  if (!(at_low < 0)) return low;
  if (!(at_high > 0)) return high;
  const auto is_narrow = [&](double a, double b) { return b - a <= tolerance + 1e-15 * std::abs(b); };
  std::uintmax_t most_steps = 200;
  return boost::math::tools::toms748_solve(f, low, high, at_low, at_high, is_narrow, most_steps).second;
}

}  // namespace driftmix
