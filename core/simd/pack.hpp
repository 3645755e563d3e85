#pragma once

#include <cmath>

#include "core/base/portable.hpp"

namespace driftmix::simd {

/// `Lanes` numbers that act as one, so that a formula written for a number serves a whole vector. Highway's own vectors
/// cannot enter such a template, which belongs to no instruction set until it is inlined.
template <int Lanes, class Real = double>
struct __attribute__((may_alias)) Pack {
  // NOLINTNEXTLINE(modernize-use-using): GCC drops these attributes from an alias in a template.
  typedef Real Native __attribute__((vector_size(sizeof(Real) * Lanes), aligned(sizeof(Real)), may_alias));
  Native lanes;

  explicit Pack(double value) : lanes(static_cast<Real>(value) - Native{}) {}
  /// With its own copy constructor, a pack is passed in the same way under every instruction set.
  Pack(const Pack& other) : lanes(other.lanes) {}
  Pack& operator=(const Pack&) = default;

  [[nodiscard]] Real* data() { return reinterpret_cast<Real*>(this); }
  [[nodiscard]] Real& operator[](Index lane) { return data()[lane]; }

  Pack& operator+=(const Pack& other) { return lanes += other.lanes, *this; }
  Pack& operator-=(const Pack& other) { return lanes -= other.lanes, *this; }
  Pack& operator*=(const Pack& other) { return lanes *= other.lanes, *this; }
  Pack& operator/=(const Pack& other) { return lanes /= other.lanes, *this; }
  friend Pack operator+(const Pack& a, const Pack& b) { return Pack(a) += b; }
  friend Pack operator-(const Pack& a, const Pack& b) { return Pack(a) -= b; }
  friend Pack operator*(const Pack& a, const Pack& b) { return Pack(a) *= b; }
  friend Pack operator/(const Pack& a, const Pack& b) { return Pack(a) /= b; }
  friend Pack sqrt(const Pack& a) {
    Pack result(a);
    for (Index lane = 0; lane < Lanes; ++lane) result[lane] = std::sqrt(result[lane]);
    return result;
  }
};

/// Two packs that act as one. The short loops of a small matrix then do twice the work for their overhead and their
/// waits.
template <class Half>
struct __attribute__((may_alias)) Twin {
  Half low;
  Half high;

  explicit Twin(double value) : low(value), high(value) {}
  Twin(const Half& own_low, const Half& own_high) : low(own_low), high(own_high) {}

  [[nodiscard]] auto* data() { return low.data(); }
  [[nodiscard]] auto& operator[](Index lane) { return data()[lane]; }

  Twin& operator+=(const Twin& other) { return *this = *this + other; }
  Twin& operator-=(const Twin& other) { return *this = *this - other; }
  Twin& operator*=(const Twin& other) { return *this = *this * other; }
  friend Twin operator+(const Twin& a, const Twin& b) { return {a.low + b.low, a.high + b.high}; }
  friend Twin operator-(const Twin& a, const Twin& b) { return {a.low - b.low, a.high - b.high}; }
  friend Twin operator*(const Twin& a, const Twin& b) { return {a.low * b.low, a.high * b.high}; }
  friend Twin operator/(const Twin& a, const Twin& b) { return {a.low / b.low, a.high / b.high}; }
  friend Twin sqrt(const Twin& a) { return {sqrt(a.low), sqrt(a.high)}; }
};

}  // namespace driftmix::simd
