// What all cubic-spline envelopes share: their knots, and the factors of their system.
//
// With m = y'' / 6 at the knots, widths h and slopes s, a spline obeys
//   h[i-1] m[i-1] + 2 (h[i-1] + h[i]) m[i] + h[i] m[i+1] = s[i] - s[i-1].
#pragma once

#include "kernels/base/simd.hpp"
#include "kernels/sift/extrema.hpp"

namespace ee::EE_ISA {

// The LU factors for knots 1 to n - 2, with not-a-knot ends; three knots give a parabola.
inline void factorise(const Knots& knots, Index n) {
  double* __restrict h = knots.width;
  double* __restrict lower = knots.lower;
  double* __restrict upper = knots.upper;
  double* __restrict pivot = knots.inverse_pivot;
  for (Index i = 0; i < n - 1; ++i) {
    h[i] = upper[i] = knots.time[i + 1] - knots.time[i];
    knots.inverse_width[i] = 1 / h[i];
  }
  for (Index i = 1; i < n - 1; ++i) {
    lower[i] = h[i - 1];
    pivot[i] = 2 * (h[i - 1] + h[i]);
  }
  const double first = (h[0] + h[1]) * knots.inverse_width[1];
  const double last = (h[n - 2] + h[n - 3]) * knots.inverse_width[n - 3];
  pivot[1] = first * (h[0] + 2 * h[1]);
  upper[1] = first * (h[1] - h[0]);
  pivot[n - 2] = n == 3 ? 3 * (h[0] + h[1]) : last * (h[n - 2] + 2 * h[n - 3]);
  lower[n - 2] = last * (h[n - 3] - h[n - 2]);
  lower[1] = upper[n - 2] = 0;

  // Pivots are ratios of leading minors, whose recurrence has no division to wait for.
  double before = 0;
  double minor = 1;
  for (Index i = 1; i < n - 1; ++i) {
    const double next = fma(pivot[i], minor, -(lower[i] * upper[i - 1]) * before);
    pivot[i] = minor / next;
    before = minor;
    minor = next;
    if (i % 8 == 0) {  // before the minors can overflow
      before = pivot[i];
      minor = 1;
    }
  }
}

struct KnotCounts {
  Index first, second;
};

// Places and factorises both envelopes of a projection that has three extrema or more.
inline KnotCounts prepare_splines(const double* p, const SiftSignal& x, const Extrema& extrema,
                                  const SiftScratch& scratch) {
  const Mirror start = mirror(p, 0, 1, extrema);
  const Mirror end = mirror(p, x.length - 1, -1, extrema);
  const auto place = [&](int first, const Knots& knots) {
    return x.pin_step > 0 ? place_pinned_knots(extrema, first, start, end, x, knots)
                          : place_knots(extrema, first, start, end, knots);
  };
  const KnotCounts counts = {place(0, scratch.first), place(1, scratch.second)};
  factorise(scratch.first, counts.first);
  factorise(scratch.second, counts.second);
  return counts;
}

}  // namespace ee::EE_ISA
