// A sifting step for one channel, whose two envelopes are evaluated with time in the lanes.
#pragma once

#include "kernels/base/simd.hpp"
#include "kernels/sift/spline.hpp"

namespace ee::EE_ISA {

// Writes the spline at all times below `length`, and up to two vectors beyond.
inline void evaluate_spline(const Knots& knots, Index n, const double* x, Index length,
                            const SiftScratch& scratch, double* __restrict out) {
  const Knots k = knots;
  double* __restrict slopes = scratch.slopes;
  double* __restrict m = scratch.sweep;
  for (Index i = 0; i < n - 1; ++i) {
    slopes[i] = k.inverse_width[i] * (x[k.sample[i + 1]] - x[k.sample[i]]);
  }
  double carried = 0;
  for (Index i = 1; i < n - 1; ++i) {
    const double own = k.inverse_pivot[i] * (slopes[i] - slopes[i - 1]);
    m[i] = carried = fma(-k.lower[i] * k.inverse_pivot[i], carried, own);
  }
  for (Index i = n - 3; i >= 1; --i) {
    m[i] = carried = fma(-k.upper[i] * k.inverse_pivot[i], carried, m[i]);
  }
  // The outer intervals continue their neighbours' cubics. Three knots give a parabola.
  m[0] = n == 3 ? m[1] : m[1] - k.width[0] * k.inverse_width[1] * (m[2] - m[1]);
  m[n - 1] =
      n == 3 ? m[1] : m[n - 2] + k.width[n - 2] * k.inverse_width[n - 3] * (m[n - 2] - m[n - 3]);

  F64 lanes{};
  for (int i = 0; i < kLanes; ++i) lanes[i] = i;
  // An interval writes whole pairs of vectors, and the next one overwrites what was too much.
  for (Index i = 0, t = 0; t < length; ++i) {
    const Index end = i == n - 2 ? length : min<Index>(k.time[i + 1], length);
    if (end <= t) continue;
    const double cubic = k.inverse_width[i] * (m[i + 1] - m[i]);
    const double linear = fma(-k.width[i], m[i + 1] + 2 * m[i], slopes[i]);
    const F64 c[4] = {all(x[k.sample[i]]), all(linear), all(3 * m[i]), all(cubic)};
    F64 u = lanes + static_cast<double>(t - k.time[i]);
    for (; t < end; t += 2 * kLanes) {
      for (Index v = 0; v < 2; ++v, u += static_cast<double>(kLanes)) {
        store(out + t + v * kLanes, fma(fma(fma(c[3], u, c[2]), u, c[1]), u, c[0]));
      }
    }
    t = end;
  }
}

inline SiftCounts both_envelopes(const SiftSignal& x, const SiftScratch& scratch, double* first,
                                 double* second) {
  const Extrema extrema = find_extrema(x.rows, x.length, x.flat, scratch.extrema);
  if (extrema.count >= kFewestExtrema) {
    const KnotCounts knots = prepare_splines(x.rows, x, extrema, scratch);
    evaluate_spline(scratch.first, knots.first, x.rows, x.length, scratch, first);
    evaluate_spline(scratch.second, knots.second, x.rows, x.length, scratch, second);
  }
  return {extrema.count, extrema.crossings};
}

inline void subtract_mean(const double* first, const double* second, Index length, double* x) {
  sweep<double>(length, [=](auto v, Index t) {
    using V = decltype(v);
    store(x + t, load<V>(x + t) - 0.5 * (load<V>(first + t) + load<V>(second + t)));
  });
}

// The mean over the amplitude is |first + second| / |first - second|, which needs no division.
inline Index count_above(const double* first, const double* second, Index length, double limit) {
  const auto is_above = [=](auto a, auto b) { return abs(a + b) > limit * abs(a - b); };
  Mask counts{};
  Index t = 0;
  for (; t + kLanes <= length; t += kLanes) {
    counts -= is_above(load<F64>(first + t), load<F64>(second + t));  // a true lane is -1
  }
  Index count = 0;
  for (int i = 0; i < kLanes; ++i) count += counts[i];
  for (; t < length; ++t) {
    if (is_above(first[t], second[t])) ++count;
  }
  return count;
}

}  // namespace ee::EE_ISA
