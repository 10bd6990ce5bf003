// Projections of a multivariate signal, their extrema, and the knots that envelopes pass through.
#pragma once

#include <cstdint>

#include "kernels/base/simd.hpp"
#include "kernels/sift/sift_api.hpp"

namespace ee::EE_ISA {

inline void project(const SiftSignal& x, const double* direction, double* out) {
  constexpr auto kVectors = min<Index>(8, kSiftSpan / kLanes);
  for (Index t = 0; t < x.length; t += kVectors * kLanes) {
    F64 sum[kVectors] = {};
    for (Index c = 0; c < x.channels; ++c) {
      const double* row = opaque(x.rows + c * x.stride + t);
#pragma GCC unroll 8
      for (Index v = 0; v < kVectors; ++v) {
        sum[v] = fma(all(direction[c]), load<F64>(row + v * kLanes), sum[v]);
      }
    }
#pragma GCC unroll 8
    for (Index v = 0; v < kVectors; ++v) store(out + t + v * kLanes, sum[v]);
  }
}

// Maxima and minima alternate, so one list holds both. A plateau counts once, at its middle.
struct Extrema {
  const std::int32_t* at;
  Index count;
  bool first_is_maximum;
  Index crossings;
};

inline Extrema find_extrema(const double* p, Index length, double flat, std::int32_t* at) {
  static_assert(kSiftSpan == 32);
  Extrema found = {at, 0, false, 0};
  Index last_slope = -1;  // the latest step that was not flat
  bool rising = false;
  for (Index t = 0; t + 1 < length; t += kSiftSpan) {
    // Bit i is the step from sample t + i to the next.
    std::uint32_t up = 0;
    std::uint32_t down = 0;
    std::uint32_t crossing = 0;
#pragma GCC unroll 16
    for (Index i = 0; i < kSiftSpan; i += kLanes) {
      const F64 now = load<F64>(p + t + i);
      const F64 next = load<F64>(p + t + i + 1);
      up |= bits(next - now > flat) << i;
      down |= bits(next - now < -flat) << i;
      crossing |= bits((now > 0) ^ (next > 0)) << i;
    }
    const Index steps = min(kSiftSpan, length - 1 - t);
    const std::uint32_t present = ~std::uint32_t{0} >> (kSiftSpan - steps);
    found.crossings += __builtin_popcount(crossing & present);
    std::uint32_t sloped = (up | down) & present;
    if (sloped == 0) continue;
    if (last_slope < 0) {
      found.first_is_maximum = rising = (up >> __builtin_ctz(sloped) & 1U) != 0;
    }
    if (sloped == present && last_slope == t - 1) {  // no plateau: each change of slope is one
      std::uint32_t turns = (up ^ (up << 1 | (rising ? 1U : 0U))) & present;
      for (; turns != 0; turns &= turns - 1) {
        at[found.count++] = static_cast<std::int32_t>(t + __builtin_ctz(turns));
      }
      last_slope = t + steps - 1;
      rising = (up >> (steps - 1) & 1U) != 0;
      continue;
    }
    for (; sloped != 0; sloped &= sloped - 1) {
      const int i = __builtin_ctz(sloped);
      if (((up >> i & 1U) != 0) != rising) {
        at[found.count++] = static_cast<std::int32_t>((last_slope + 1 + t + i) / 2);
        rising = !rising;
      }
      last_slope = t + i;
    }
  }
  return found;
}

// Up to two knots for each envelope beyond one end, nearest first (Rilling, Flandrin and Goncalves
// 2003). Side 0 is the envelope of the outermost extremum.
struct Mirror {
  Index axis;
  Index count[2];
  Index sample[2][2];
};

// `inward` is 1 at the start and -1 at the end.
inline Mirror mirror(const double* p, Index end, Index inward, const Extrema& extrema) {
  const auto nth = [&](Index k) -> Index {
    return extrema.at[inward > 0 ? k : extrema.count - 1 - k];
  };
  const auto take = [&](Mirror& m, int side, Index first, Index most) {
    for (Index k = first; k < extrema.count && m.count[side] < most; k += 2) {
      m.sample[side][m.count[side]++] = nth(k);
    }
  };
  const bool outer_is_like_first = inward > 0 || extrema.count % 2 == 1;  // they alternate
  const bool outer_is_maximum =
      outer_is_like_first ? extrema.first_is_maximum : !extrema.first_is_maximum;
  const bool end_is_extreme = outer_is_maximum ? p[end] <= p[nth(1)] : p[end] >= p[nth(1)];
  if (!end_is_extreme) {  // mirror in the outermost extremum, if that reaches past the end
    Mirror m = {nth(0), {}, {}};
    take(m, 0, 2, 2);
    take(m, 1, 1, 2);
    const auto reaches = [&](int side) {
      return (2 * m.axis - m.sample[side][m.count[side] - 1] - end) * inward <= 0;
    };
    if (reaches(0) && reaches(1)) return m;
  }
  Mirror m = {end, {}, {}};
  if (end_is_extreme) m.sample[1][m.count[1]++] = end;
  take(m, 0, 0, 2);
  take(m, 1, 1, 2);
  return m;
}

// The knots of the envelope through extremum `first` (0 or 1) and every second one after it.
inline Index place_knots(const Extrema& extrema, int first, const Mirror& start, const Mirror& end,
                         const Knots& knots) {
  Index n = 0;
  const auto add = [&](const Mirror& m, Index sample) {
    knots.time[n] = static_cast<std::int32_t>(2 * m.axis - sample);
    knots.sample[n++] = static_cast<std::int32_t>(sample);
  };
  for (Index k = start.count[first]; k > 0; --k) add(start, start.sample[first][k - 1]);
  for (Index k = first; k < extrema.count; k += 2, ++n) {
    knots.time[n] = knots.sample[n] = extrema.at[k];
  }
  const Index side = (extrema.count - 1 - first) % 2;
  for (Index k = 0; k < end.count[side]; ++k) add(end, end.sample[side][k]);
  return n;
}

// The usual distance between neighbouring extrema: the mean of those that are not above the mean.
inline Index usual_spacing(const Extrema& extrema) {
  const Index mean = (extrema.at[extrema.count - 1] - extrema.at[0]) / (extrema.count - 1);
  Index total = 0;
  Index count = 0;
  for (Index k = 1; k < extrema.count; ++k) {
    const Index gap = extrema.at[k] - extrema.at[k - 1];
    if (gap > mean) continue;
    total += gap;
    ++count;
  }
  return (total + count - 1) / max<Index>(count, 1);
}

// As place_knots. But a spline that crosses a long gap between extrema swings far out, so there
// both envelopes pass through every sample, and the IMF is 0.
inline Index place_pinned_knots(const Extrema& extrema, int first, const Mirror& start,
                                const Mirror& end, const SiftSignal& x, const Knots& knots) {
  constexpr Index kLongGap = 3;  // in distances between the knots of one envelope
  const Index step = max(2 * usual_spacing(extrema), x.pin_step);
  Index n = 0;
  const auto add = [&](Index time, Index sample) {
    knots.time[n] = static_cast<std::int32_t>(time);
    knots.sample[n++] = static_cast<std::int32_t>(sample);
  };
  const auto pin = [&](Index from, Index until) {
    for (Index t = from; t <= until; ++t) add(t, t);
  };
  const auto add_mirrored = [&](const Mirror& m, Index sample) {
    add(2 * m.axis - sample, sample);
  };

  if (extrema.at[0] >= kLongGap * step) {
    pin(0, extrema.at[0] - step);
  } else {
    for (Index k = start.count[first]; k > 0; --k) add_mirrored(start, start.sample[first][k - 1]);
  }
  for (Index k = 0; k < extrema.count; ++k) {
    if (k > 0 && extrema.at[k] - extrema.at[k - 1] >= kLongGap * step) {
      pin(extrema.at[k - 1] + step, extrema.at[k] - step);
    }
    if (k % 2 == first) add(extrema.at[k], extrema.at[k]);
  }
  const Index last = extrema.at[extrema.count - 1];
  if (x.length - 1 - last >= kLongGap * step) {
    pin(last + step, x.length - 1);
  } else {
    const Index side = (extrema.count - 1 - first) % 2;
    for (Index k = 0; k < end.count[side]; ++k) add_mirrored(end, end.sample[side][k]);
  }
  return n;
}

}  // namespace ee::EE_ISA
