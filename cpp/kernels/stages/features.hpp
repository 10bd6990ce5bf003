// The features of O'Toole et al. (2017), with one channel in each lane. See api.hpp.
#pragma once

#include <cstdint>

#include "kernels/base/simd.hpp"
#include "kernels/base/vmath.hpp"

namespace ee::EE_ISA {

inline F64 frame(const double* x, Index t) { return load<F64>(x + t * kLanes); }

// NaN where the logarithm is not finite.
inline F64 checked_log(F64 x) { return (x > 1e-300) & finite(x) ? log(x) : all(kNaN); }

// Batcher's odd-even merge sort, as a list of comparisons.
template <int N>
struct SortingNetwork {
  static constexpr int kCapacity = 9 * N;  // 64 values need 543 comparisons
  std::uint8_t low[kCapacity]{};
  std::uint8_t high[kCapacity]{};
  int size = 0;

  constexpr SortingNetwork() {
    for (int p = 1; p < N; p *= 2) {
      for (int k = p; k > 0; k /= 2) {
        for (int i = 0; i + k < N; ++i) {
          if ((i & k) != (k < p ? k : 0) || i / (2 * p) != (i + k) / (2 * p)) continue;
          low[size] = static_cast<std::uint8_t>(i);
          high[size++] = static_cast<std::uint8_t>(i + k);
        }
      }
    }
  }
};

// Unrolled, so that most values stay in registers from one comparison to the next.
template <int N>
void sort_as(const double* x, double* out) {
  static constexpr SortingNetwork<N> kNetwork;
  F64 values[N];
#pragma GCC unroll 64
  for (Index t = 0; t < N; ++t) values[t] = frame(x, t);
#pragma GCC unroll 576
  for (int k = 0; k < kNetwork.size; ++k) {
    const F64 a = values[kNetwork.low[k]];
    const F64 b = values[kNetwork.high[k]];
    values[kNetwork.low[k]] = min(a, b);
    values[kNetwork.high[k]] = max(a, b);
  }
#pragma GCC unroll 64
  for (Index t = 0; t < N; ++t) store(out + t * kLanes, values[t]);
}

inline void sort_half(const double* x, Index half, double* out) {
  (2 * half == kLongestWindow ? sort_as<64> : sort_as<32>)(x, out);
}

// Pair the smallest of one sorted half with the largest of the other, and so on. The lesser values
// of the pairs are then the lower half of the window, and the greater ones its upper half.
inline void median(const double* first, const double* second, Index half, double* out) {
  F64 below = all(-__builtin_inf());
  F64 above = all(__builtin_inf());
  for (Index t = 0; t < half; ++t) {
    below = max(below, min(frame(first, t), frame(second, half - 1 - t)));
    above = min(above, max(frame(first, t), frame(second, half - 1 - t)));
  }
  store(out, (below + above) * 0.5);
}

// Higuchi's fractal dimension: the slope of the log curve length against the log lag.
inline F64 higuchi(const double* weights, const double* x, Index length) {
  F64 slope{};
  for (Index k = 1; k <= kHiguchiLags; ++k) {
    F64 mean{};
    for (Index m = 0; m < k; ++m) {
      const Index steps = (length - 1 - m) / k;
      F64 sum{};
      for (Index t = m + k; t < length; t += k) sum += abs(frame(x, t) - frame(x, t - k));
      mean += sum * (static_cast<double>(length - 1) / static_cast<double>(steps * k * k * k));
    }
    slope = fma(all(weights[k - 1]), checked_log(mean), slope);
  }
  return slope;
}

// Eight weighted sums of the same values. Moves `weights` on.
inline void eight_sums(const double*& weights, const F64* values, Index count, F64* out) {
  F64 sum[8] = {};
  for (Index t = 0; t < count; ++t, weights += 8) {
#pragma GCC unroll 8
    for (int k = 0; k < 8; ++k) sum[k] = fma(all(weights[k]), values[t], sum[k]);
  }
#pragma GCC unroll 8
  for (int k = 0; k < 8; ++k) out[k] = sum[k];
}

// The r^2 of a straight line through the log power against the log frequency.
// The taper is symmetric, so the cosines see only the window's even part and the sines its odd one.
inline F64 straightness(const double* weights, const double* x, Index length) {
  const Index half = length / 2;
  F64 parts[2][kLongestWindow / 2];
  for (Index t = 0; t < half; ++t) {
    parts[0][t] = frame(x, t) + frame(x, length - 1 - t);
    parts[1][t] = frame(x, t) - frame(x, length - 1 - t);
  }
  const double* basis = weights + kSpectrumBins;
  F64 reduced[2][kSpectrumRank];
  for (Index first = 0; first < kSpectrumRank; first += 8) {
    for (int i = 0; i < 2; ++i) eight_sums(basis, parts[i], half, reduced[i] + first);
  }
  F64 origin{};
  F64 sum{};
  F64 squares{};
  F64 along{};
  for (Index first = 0; first < kSpectrumBins; first += 8) {
    F64 power[8];
    F64 sines[8];
    eight_sums(basis, reduced[0], kSpectrumRank, power);
    eight_sums(basis, reduced[1], kSpectrumRank, sines);
    for (int k = 0; k < 8; ++k) power[k] = fma(power[k], power[k], sines[k] * sines[k]);
    if (first == 0) origin = checked_log(power[0]);
#pragma GCC unroll 8
    for (Index k = 0; k < 8; ++k) {
      const F64 level = checked_log(power[k]) - origin;
      sum += level;
      squares = fma(level, level, squares);
      along = fma(all(weights[first + k]), level, along);
    }
  }
  return along * along / (squares - sum * sum / static_cast<double>(kSpectrumBins));
}

// The power in a band of bins is a weighted sum of the autocorrelation.
inline F64 power_ratio(const double* weights, const double* x, Index length) {
  F64 tapered[kLongestWindow + 8];
  for (Index t = 0; t < length + 8; ++t) tapered[t] = t < length ? weights[t] * frame(x, t) : F64{};
  F64 above{};
  F64 below{};
  for (Index lag = 0; lag < length; lag += 8) {
    F64 sum[8] = {};
    for (Index t = 0; t + lag < length; ++t) {
#pragma GCC unroll 8
      for (Index k = 0; k < 8; ++k) sum[k] = fma(tapered[t], tapered[t + lag + k], sum[k]);
    }
#pragma GCC unroll 8
    for (Index k = 0; k < 8; ++k) {
      above = fma(all(weights[length + lag + k]), sum[k], above);
      below = fma(all(weights[2 * length + lag + k]), sum[k], below);
    }
  }
  return above / below;
}

inline void summarise(Summary how, const double* weights, const double* x, Index length,
                      double* out) {
  switch (how) {
    case Summary::median:  // has kernels of its own
      break;
    case Summary::higuchi:
      store(out, higuchi(weights, x, length));
      break;
    case Summary::straightness:
      store(out, straightness(weights, x, length));
      break;
    case Summary::power_ratio:
      store(out, power_ratio(weights, x, length));
      break;
  }
}

inline void zero_missing(const double* x, Index frames, double* out) {
  for (Index t = 0; t < frames; ++t)
    store(out + t * kLanes, finite(frame(x, t)) ? frame(x, t) : F64{});
}

inline void dot(const double* weights, Index count, const double* x, double* out) {
  F64 sum[4] = {};
  Index t = 0;
  for (; t + 4 <= count; t += 4) {
#pragma GCC unroll 4
    for (Index k = 0; k < 4; ++k) sum[k] = fma(all(weights[t + k]), frame(x, t + k), sum[k]);
  }
  for (; t < count; ++t) sum[0] = fma(all(weights[t]), frame(x, t), sum[0]);
  store(out, (sum[0] + sum[1]) + (sum[2] + sum[3]));
}

inline void phase_step(const double* z, Index frames, double low, double high, double* out) {
  for (Index t = 0; t < frames; ++t) {
    const F64 re =
        frame(z, 2 * t + 2) * frame(z, 2 * t - 2) + frame(z, 2 * t + 3) * frame(z, 2 * t - 1);
    const F64 im =
        frame(z, 2 * t + 3) * frame(z, 2 * t - 2) - frame(z, 2 * t + 2) * frame(z, 2 * t - 1);
    const F64 size = angle(abs(im), re) * (0.25 / kPi);
    store(out + t * kLanes, min(max(im < 0 ? 0.5 - size : size, all(low)), all(high)));
  }
}

inline void add_term(const double* x, Index frames, double weight, bool logarithm, double* sum) {
  F64 term{};
  for (Index t = 0; t < frames; ++t) {
    const F64 value = frame(x, t);
    // A feature over windows stays the same for a hop, so its logarithm is seldom computed.
    if (!logarithm) {
      term = value;
    } else if (t == 0 || bits(value != frame(x, t - 1)) != 0) {
      term = checked_log(max(F64{}, value) + 0x1p-52);
    }
    store(sum + t * kLanes, fma(all(weight), term, frame(sum, t)));
  }
}

}  // namespace ee::EE_ISA
