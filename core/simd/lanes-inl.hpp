// Included once per instruction set, so it has Highway's toggling guard in place of `#pragma once`.
#if defined(DRIFTMIX_LANES_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef DRIFTMIX_LANES_INL
#undef DRIFTMIX_LANES_INL
#else
#define DRIFTMIX_LANES_INL
#endif

#include <hwy/contrib/math/math-inl.h>
#include <hwy/highway.h>

#include "driftmix/base.hpp"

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

/// The same with `body(tag, width, i)`, on `width` vectors side by side, six at most. One vector alone would
/// wait for its own results.
template <class Body>
HWY_INLINE void for_blocks(Index n, Body body) {
  Index i = 0;
  const auto take = [&](auto tag, auto width) DRIFTMIX_BODY {
    for (; i + width * lanes(tag) <= n; i += width * lanes(tag)) body(tag, width, i);
  };
  take(Doubles(), std::integral_constant<Index, 6>());
  take(Doubles(), std::integral_constant<Index, 3>());
  take(Doubles(), std::integral_constant<Index, 1>());
  take(OneDouble(), std::integral_constant<Index, 1>());
}

/// The same for a body that may run twice on a value, with `Widest` vectors at most. The last vector then overlaps the
/// one before it, which is quicker than single values.
template <Index Widest, class Body>
HWY_INLINE void for_overlapping_blocks(Index n, Body body) {
  const Doubles tag;
  const std::integral_constant<Index, 1> one;
  if (n < lanes(tag)) {
    for (Index i = 0; i < n; ++i) body(OneDouble(), one, i);
    return;
  }
  Index i = 0;
  for (; i + Widest * lanes(tag) <= n; i += Widest * lanes(tag)) body(tag, std::integral_constant<Index, Widest>(), i);
  for (; i < n; i += lanes(tag)) body(tag, one, HWY_MIN(i, n - lanes(tag)));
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

/// exp(x) for results that do not overflow, flushed to zero well before the subnormal range, where arithmetic is slow.
/// Leaving out those two ends makes it much shorter than Highway's. The relative error is 1e-14, or 3e-7 for floats.
template <class Tag, class Pack>
HWY_INLINE Pack flushed_exp(Tag tag, Pack x) {
  using Real = hn::TFromD<Tag>;
  constexpr bool wide = sizeof(Real) == 8;
  const hn::RebindToSigned<Tag> integers;
  const auto set = [tag](double value) DRIFTMIX_BODY { return hn::Set(tag, static_cast<Real>(value)); };
  // Adding this rounds to a whole number k, and leaves k in the low bits. Then x = k log 2 + r.
  const Pack rounder = set(wide ? 0x1.8p52 : 0x1.8p23);
  const Pack shifted = hn::MulAdd(x, set(1.4426950408889634), rounder);
  const Pack k = hn::Sub(shifted, rounder);
  const Pack r = hn::MulAdd(k, set(2.1219444005469058e-4), hn::MulAdd(k, set(-0.693359375), x));
  const Pack r2 = hn::Mul(r, r);
  const Pack r4 = hn::Mul(r2, r2);
  // Four terms of Taylor's series from the n-th on, whose factorial is given.
  const auto terms = [&](double n, double factorial) DRIFTMIX_BODY {
    const double third = factorial * (n + 1) * (n + 2);
    return hn::MulAdd(hn::MulAdd(r, set(1 / (third * (n + 3))), set(1 / third)), r2,
                      hn::MulAdd(r, set(1 / (factorial * (n + 1))), set(1 / factorial)));
  };
  const Pack series = hn::MulAdd(wide ? hn::MulAdd(terms(8, 40320), r4, terms(4, 24)) : terms(4, 24), r4, terms(0, 1));
  const auto exponent = hn::ShiftLeft < wide ? 52 : 23 > (hn::BitCast(integers, shifted));
  const Pack result = hn::BitCast(tag, hn::Add(hn::BitCast(integers, series), exponent));
  return hn::IfThenElseZero(hn::Gt(x, set(wide ? -600 : -40)), result);
}

}  // namespace driftmix::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
