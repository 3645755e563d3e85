#include "core/simd/mmd_kernels.hpp"

#include <memory>
#include <utility>

#include "core/simd/dispatch.hpp"
#include "core/simd/kernels.hpp"
#include "core/simd/pack.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/simd/mmd_kernels.cpp"
#include <hwy/foreach_target.h>

#include "core/simd/mmd_pairs-inl.hpp"
#include "core/simd/mmd_rows-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace driftmix::simd::HWY_NAMESPACE {

/// Calls `body(shape as a constant, table, room)`.
template <class Body>
HWY_INLINE void with_table(const MixtureBatch& batch, Body body) {
  using enum CovarianceShape;
  const Entries entries{batch.means.rows(), batch.shape};
  Room room(batch, entries);
  const GaussianTable table(batch, entries, room);
  if (batch.shape == full) return body(std::integral_constant<CovarianceShape, full>(), table, room);
  if (batch.shape == diagonal) return body(std::integral_constant<CovarianceShape, diagonal>(), table, room);
  body(std::integral_constant<CovarianceShape, spherical>(), table, room);
}

void batch_cross_terms(const MixtureBatch& batch, Matrix& out) {
  with_table(batch, [&](auto shape, const GaussianTable& table, Room room)
                        DRIFTMIX_BODY { CrossTerms<decltype(shape)::value>(batch, table, room).values(out); });
}

void batch_overlaps(const MixtureBatch& batch, Stride samples, Matrix& out) {
  with_table(batch, [&](auto shape, const GaussianTable& table, Room room)
                        DRIFTMIX_BODY { PairTerms<decltype(shape)::value>(batch, table, room).values(samples, out); });
}

void add_batch_slopes(const MixtureBatch& batch, const BatchSlopes& slopes) {
  with_table(batch, [&](auto shape, const GaussianTable& table, Room room) DRIFTMIX_BODY {
    PairTerms<decltype(shape)::value>(batch, table, room).add_slopes(slopes);
    CrossTerms<decltype(shape)::value>(batch, table, room).add_slopes(slopes);
    table.add_to(slopes);
  });
}

}  // namespace driftmix::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace driftmix::simd {

void batch_cross_terms(const MixtureBatch& batch, Matrix& out) { DRIFTMIX_DISPATCH(batch_cross_terms)(batch, out); }
void batch_overlaps(const MixtureBatch& batch, Stride samples, Matrix& out) {
  DRIFTMIX_DISPATCH(batch_overlaps)(batch, samples, out);
}
void add_batch_slopes(const MixtureBatch& batch, const BatchSlopes& slopes) {
  DRIFTMIX_DISPATCH(add_batch_slopes)(batch, slopes);
}

}  // namespace driftmix::simd
#endif
