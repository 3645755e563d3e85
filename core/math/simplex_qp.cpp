#include "core/math/simplex_qp.hpp"

#include "core/math/active_set.hpp"

namespace driftmix {

Vector solve_simplex_qp(const Matrix& h, const Vector& c, Vector start) {
  Vector work(ActiveSet::work_size(c.size()));
  Indices free(c.size());
  ActiveSet{c.size(), h.data(), c.data(), work.data(), free.data()}.solve(start.data());
  return start;
}

}  // namespace driftmix
