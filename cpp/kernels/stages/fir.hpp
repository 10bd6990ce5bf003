// The FIR kernel. A direct filter is a ladder of one rung.
//
// The work is bound by loads, most of them unaligned. A rung whose lags are evenly spaced is
// therefore walked at that spacing, so that what one output loaded the next finds in a register.
// Every path adds the same terms in the same order, and so gives the same bits.
#pragma once

#include "kernels/base/operators.hpp"
#include "kernels/base/simd.hpp"

namespace ee::EE_ISA {

template <class T, class V>
inline V smoothed(V before, V centre, V after) {
  return fma(centre, splat<V>(T{2}), before + after);
}

// Any rung: N neighbouring vectors at once, to hide the latency of the sums and share each weight.
template <class V, int N, Combine How, class T>
inline void rung_tile(const Rung<T>& rung, const T* s, const T* upper, T* out) {
  constexpr Index step = sizeof(V) / sizeof(T);
  V sum[N] = {};
  if (upper != nullptr) {
    const T* before = opaque(upper - rung.spacing);
    const T* after = opaque(upper + rung.spacing);
#pragma GCC unroll 8
    for (int v = 0; v < N; ++v) {
      const Index i = v * step;
      sum[v] = smoothed<T>(load<V>(before + i), load<V>(upper + i), load<V>(after + i));
    }
  }
  for (Index k = 0; k < rung.n_pairs; ++k) {
    const V weight = splat<V>(rung.pairs[k].weight);
    const T* past = opaque(s - rung.pairs[k].offset);
    const T* future = opaque(s + rung.pairs[k].offset);
#pragma GCC unroll 8
    for (int v = 0; v < N; ++v) {
      sum[v] = fma(weight, load<V>(past + v * step) - load<V>(future + v * step), sum[v]);
    }
  }
  for (Index k = 0; k < rung.n_singles; ++k) {
    const V weight = splat<V>(rung.singles[k].weight);
    const T* past = opaque(s - rung.singles[k].offset);
#pragma GCC unroll 8
    for (int v = 0; v < N; ++v) sum[v] = fma(weight, load<V>(past + v * step), sum[v]);
  }
#pragma GCC unroll 8
  for (int v = 0; v < N; ++v) store(out + v * step, combined(s + v * step, sum[v], How));
}

// Fetches the caller's next block from memory a little at a time, under the arithmetic.
class Prefetcher {
 public:
  explicit Prefetcher(std::uintptr_t start) : at_(start) {}

  void after_four_vectors() {
#pragma GCC unroll 2
    for (std::uintptr_t line = 0; line < kStep; line += kCacheLine) {
      prefetch(at_ + line);
    }
    at_ += kStep;
  }

 private:
  static constexpr std::uintptr_t kStep = std::uintptr_t{2} * EE_VECTOR_BYTES;
  std::uintptr_t at_;
};

// Calls step(i) for i = first, first + stride, ... below n.
template <class Step>
inline void walk(Index first, Index stride, Index n, Prefetcher& prefetcher, Step step) {
  Index i = first;
  while (i + 3 * stride < n) {
    prefetcher.after_four_vectors();
#pragma GCC unroll 4
    for (int row = 0; row < 4; ++row, i += stride) step(i);
  }
  for (; i < n; i += stride) step(i);
}

// Two pairs of taps, one spacing apart: three loads in place of seven. n is whole vectors.
template <bool HasUpper, class T>
void rung_rolling(const Rung<T>& rung, const T* s, const T* upper, Index n, T* out) {
  using V = Vec<T>;
  const Index m = rung.spacing;
  const V near = splat<V>(rung.pairs[0].weight);
  const V far = splat<V>(rung.pairs[1].weight);
  const T* past = s - rung.pairs[0].offset;
  const T* future = s + rung.pairs[1].offset;
  const T* ahead = HasUpper ? upper + m : nullptr;
  Prefetcher prefetcher(rung.prefetch);
  for (Index column = 0; column < m; column += kWidth<T>) {
    V far_past = load<V>(past + column - m);
    V near_future = load<V>(future + column - m);
    V before = HasUpper ? load<V>(upper + column - m) : V{};
    V centre = HasUpper ? load<V>(upper + column) : V{};
    walk(column, m, n, prefetcher, [&](Index i) {
      const V near_past = load<V>(past + i);
      const V far_future = load<V>(future + i);
      const V after = HasUpper ? load<V>(ahead + i) : V{};
      const V sum = HasUpper ? smoothed<T>(before, centre, after) : V{};
      store(out + i, fma(far, far_past - far_future, fma(near, near_past - near_future, sum)));
      far_past = near_past;
      near_future = far_future;
      before = centre;
      centre = after;
    });
  }
}

// The lowest rung, with pairs at lags 1, 3, 5 and 7, walked Shift taps at a time.
template <Combine How, int Shift, class T>
void rung_rolling_base(const Rung<T>& rung, const T* s, const T* upper, Index n, T* out) {
  using V = Vec<T>;
  const Index m = rung.spacing;  // two samples, as from one tap to the next
  const T* oldest = s - rung.pairs[3].offset;
  V weight[4];
  for (int k = 0; k < 4; ++k) weight[k] = splat<V>(rung.pairs[k].weight);
  Prefetcher prefetcher(rung.prefetch);
  for (Index column = 0; column < Shift * m; column += kWidth<T>) {
    V tap[8] = {};
#pragma GCC unroll 8
    for (int k = Shift; k < 8; ++k) tap[k] = load<V>(oldest + column + (k - Shift) * m);
    V after = load<V>(upper + column - m);
    walk(column, Shift * m, n, prefetcher, [&](Index i) {
#pragma GCC unroll 8
      for (int k = 0; k < 8; ++k) {
        tap[k] = k + Shift < 8 ? tap[(k + Shift) % 8] : load<V>(oldest + k * m + i);
      }
      const V before = Shift == 2 ? after : load<V>(upper - m + i);
      after = load<V>(upper + m + i);
      V sum = smoothed<T>(before, load<V>(upper + i), after);
#pragma GCC unroll 4
      for (int k = 0; k < 4; ++k) sum = fma(weight[k], tap[3 - k] - tap[4 + k], sum);
      store(out + i, combined(s + i, sum, How));
    });
  }
}

// Runs a rolling path on the whole vectors if the rung allows one. Returns the elements done.
template <Combine How, class T>
Index roll(const Rung<T>& rung, const T* s, const T* upper, Index n, T* out) {
  constexpr Index w = kWidth<T>;
  const Index m = rung.spacing;
  n -= n % w;
  if (rung.n_singles != 0 || rung.n_pairs > 4 || n < 4 * m) return 0;
  for (Index k = 1; k < rung.n_pairs; ++k) {
    if (rung.pairs[k].offset - rung.pairs[k - 1].offset != m) return 0;
  }
  if (rung.n_pairs == 2 && How == Combine::quadrature && m % w == 0) {
    (upper != nullptr ? rung_rolling<true, T> : rung_rolling<false, T>)(rung, s, upper, n, out);
    return n;
  }
  if (rung.n_pairs == 4 && 2 * rung.pairs[0].offset == m && upper != nullptr && 4 * m % w == 0) {
    (2 * m % w == 0 ? rung_rolling_base<How, 2, T> : rung_rolling_base<How, 4, T>)(rung, s, upper,
                                                                                   n, out);
    return n;
  }
  return 0;
}

template <Combine How, class T>
void rung_as(const Rung<T> rung, const T* s, const T* upper, Index n, T* out) {
  const auto above = [=](Index i) { return upper != nullptr ? upper + i : nullptr; };
  constexpr Index w = kWidth<T>;
  Prefetcher prefetcher(rung.prefetch);
  Index i = roll<How>(rung, s, upper, n, out);
  for (; i + 8 * w <= n; i += 8 * w) {
    prefetcher.after_four_vectors();
    prefetcher.after_four_vectors();
    rung_tile<Vec<T>, 8, How>(rung, opaque(s + i), opaque(above(i)), opaque(out + i));
  }
  if (i + 4 * w <= n) {
    rung_tile<Vec<T>, 4, How>(rung, s + i, above(i), out + i);
    i += 4 * w;
  }
  for (; i + w <= n; i += w) rung_tile<Vec<T>, 1, How>(rung, s + i, above(i), out + i);
  for (; i < n; ++i) rung_tile<T, 1, How>(rung, s + i, above(i), out + i);
}

template <class T>
void rung(const Rung<T>& taps, const T* s, const T* upper, Index n, Combine how, T* out) {
  switch (how) {
    case Combine::quadrature:
      rung_as<Combine::quadrature>(taps, s, upper, n, out);
      break;
    case Combine::energy:
      rung_as<Combine::energy>(taps, s, upper, n, out);
      break;
    case Combine::magnitude:
      rung_as<Combine::magnitude>(taps, s, upper, n, out);
      break;
  }
}

}  // namespace ee::EE_ISA
