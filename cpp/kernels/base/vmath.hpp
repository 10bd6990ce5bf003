// Elementary functions on vectors, by range reduction and Taylor series, to about 1e-12.
#pragma once

#include "kernels/base/simd.hpp"

namespace ee::EE_ISA {

constexpr double kLn2 = 0.69314718055994530942;

// x + x q / 3 + x q^2 / 5 + ..., in two chains for a shorter latency.
template <int Terms>
inline F64 odd_series(F64 x, F64 q) {
  F64 even{};
  F64 odd{};
#pragma GCC unroll 8
  for (int k = Terms - 2; k >= 0; k -= 2) {
    even = fma(even, q * q, all(1.0 / (2 * k + 1)));
    odd = fma(odd, q * q, all(1.0 / (2 * k + 3)));
  }
  return x * fma(odd, q, even);
}

// The angle of (x, y) for y >= 0, from 0 to pi. NaN at the origin.
inline F64 angle(F64 y, F64 x) {
  const Mask steep = y > abs(x);
  const F64 small = steep ? abs(x) : y;
  const F64 large = steep ? y : abs(x);
  const Mask turned = small > 0.41421356237309503 * large;  // tan(pi / 8)
  const F64 t = (turned ? small - large : small) / (turned ? small + large : large);
  const F64 octant = odd_series<14>(t, -t * t) + (turned ? all(kPi / 4) : F64{});
  const F64 quadrant = steep ? kPi / 2 - octant : octant;
  return x < 0 ? kPi - quadrant : quadrant;
}

// Adding this to a small number leaves its nearest integer in the low bits.
constexpr double kRounder = 0x1.8p52;

// For normal x > 0.
inline F64 log(F64 x) {
  const Mask raw = reinterpret_cast<Mask>(x);
  const Mask exponent = (raw - reinterpret_cast<Mask>(all(0.70710678118654752))) >> 52;
  const F64 m = reinterpret_cast<F64>(raw - exponent * (std::int64_t{1} << 52));
  const F64 e = reinterpret_cast<F64>(exponent + reinterpret_cast<Mask>(all(kRounder))) - kRounder;
  const F64 t = (m - 1) / (m + 1);
  return fma(e, all(kLn2), 2 * odd_series<8>(t, t * t));
}

// For |x| < 700; NaN stays NaN.
inline F64 exp(F64 x) {
  using Unsigned = std::uint64_t __attribute__((vector_size(EE_VECTOR_BYTES)));
  const F64 shifted = x * (1 / kLn2) + kRounder;
  const F64 r = fma(shifted - kRounder, all(-kLn2), x);
  F64 sum = all(1);
#pragma GCC unroll 11
  for (int k = 11; k > 0; --k) sum = fma(sum, r * (1.0 / k), all(1));
  return sum * reinterpret_cast<F64>((reinterpret_cast<Unsigned>(shifted) + 1023) << 52);
}

}  // namespace ee::EE_ISA
