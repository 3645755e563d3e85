// Included once per instruction set, so it has Highway's toggling guard in place of `#pragma once`.
#if defined(DRIFTMIX_LANES_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef DRIFTMIX_LANES_INL
#undef DRIFTMIX_LANES_INL
#else
#define DRIFTMIX_LANES_INL
#endif

#include <hwy/contrib/math/math-inl.h>
#include <hwy/highway.h>

#include "core/base/types.hpp"

// Marks a lambda that is the body of a loop over lanes.
#undef DRIFTMIX_BODY
#define DRIFTMIX_BODY HWY_ATTR __attribute__((always_inline))

HWY_BEFORE_NAMESPACE();
namespace driftmix::simd::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

// The caps keep the lane counts known at compile time, and within `batch_multiple`.
using Doubles = hn::CappedTag<double, 8>;
using Floats = hn::CappedTag<float, 16>;
using OneDouble = hn::CappedTag<double, 1>;

template <class Tag>
HWY_INLINE Index lanes(Tag tag) {
  return static_cast<Index>(hn::Lanes(tag));
}

template <class Tag, class Pack>
HWY_INLINE auto total(Tag tag, Pack values) {
  return hn::GetLane(hn::SumOfLanes(tag, values));
}

/// Calls `body(tag, i)` on whole vectors of [0, n), then on the single values that are left.
template <class Body>
HWY_INLINE void for_lanes(Index n, Body body) {
  Index i = 0;
  for (; i + lanes(Doubles()) <= n; i += lanes(Doubles())) body(Doubles(), i);
  for (; i < n; ++i) body(OneDouble(), i);
}

/// The sum over [0, n) of the vectors that `body(tag, i)` returns.
template <class Body>
HWY_INLINE double sum_lanes(Index n, Body body) {
  const Doubles tag;
  auto even = hn::Zero(tag);
  auto odd = hn::Zero(tag);
  Index i = 0;
  for (; i + 2 * lanes(tag) <= n; i += 2 * lanes(tag)) {
    even = hn::Add(even, body(tag, i));
    odd = hn::Add(odd, body(tag, i + lanes(tag)));
  }
  for (; i + lanes(tag) <= n; i += lanes(tag)) even = hn::Add(even, body(tag, i));
  double sum = total(tag, hn::Add(even, odd));
  for (; i < n; ++i) sum += hn::GetLane(body(OneDouble(), i));
  return sum;
}

/// exp(x), flushed to zero well before the subnormal range, where arithmetic is slow.
template <class Tag, class Pack>
HWY_INLINE Pack flushed_exp(Tag tag, Pack x) {
  const Pack lowest = hn::Set(tag, sizeof(hn::TFromD<Tag>) == 8 ? -600 : -40);
  return hn::IfThenZeroElse(hn::Lt(x, lowest), hn::Exp(tag, hn::Max(x, lowest)));
}

}  // namespace driftmix::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
