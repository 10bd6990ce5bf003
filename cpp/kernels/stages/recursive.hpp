// Recursions over time, with one channel in each lane. V is a vector, or a double for one channel.
#pragma once

#include "kernels/base/simd.hpp"

namespace ee::EE_ISA {

// A filter fed zeros decays into subnormal numbers, which x86 handles up to 100 times slower.
class FlushSubnormals {
 public:
#ifdef __x86_64__
  FlushSubnormals() { _mm_setcsr(saved_ | _MM_FLUSH_ZERO_ON); }
  ~FlushSubnormals() { _mm_setcsr(saved_); }
  FlushSubnormals(const FlushSubnormals&) = delete;
  FlushSubnormals& operator=(const FlushSubnormals&) = delete;

 private:
  unsigned saved_ = _mm_getcsr();
#endif
};

template <class V>
constexpr Index kLanesOf = sizeof(V) / sizeof(double);

inline bool all_finite(F64 a) { return bits(~finite(a)) == 0; }
inline bool all_finite(double a) { return finite(a); }

// Transposed direct form II.
template <class V>
inline V section_step(const Section& s, V x, V& z1, V& z2) {
  const V y = fma(splat<V>(s.b0), x, z1);
  z1 = fma(splat<V>(-s.a1), y, fma(splat<V>(s.b1), x, z2));
  z2 = fma(splat<V>(-s.a2), y, s.b2 * x);
  return y;
}

// N sections in one loop, so that their dependency chains overlap. With Restarts, a lane whose
// state is not finite takes the steady state of its input. Without, the state is stored only if
// it stayed finite, which is the value returned.
template <class V, Index N, bool Restarts>
bool cascade(const Section* sections, double* state, const double* in, Index frames, Index stride,
             double* out) {
  Section s[N];
  V z[2 * N];
  for (Index k = 0; k < N; ++k) s[k] = sections[k];
  for (Index k = 0; k < 2 * N; ++k) z[k] = load<V>(state + k * kLanesOf<V>);
  for (Index t = 0; t < frames; ++t) {
    V x = load<V>(in + t * stride);
#pragma GCC unroll 4
    for (Index k = 0; k < N; ++k) {
      if constexpr (Restarts) {
        const auto running = finite(z[2 * k]);
        z[2 * k] = running ? z[2 * k] : s[k].rest1 * x;
        z[2 * k + 1] = running ? z[2 * k + 1] : s[k].rest2 * x;
      }
      x = section_step(s[k], x, z[2 * k], z[2 * k + 1]);
    }
    if constexpr (Restarts) x = finite(x) ? x : splat<V>(kNaN);
    store(out + t * stride, x);
  }
  if (!Restarts && !all_finite(z[2 * N - 2])) return false;
  for (Index k = 0; k < 2 * N; ++k) store(state + k * kLanesOf<V>, z[k]);
  return true;
}

// Short runs go through a copy, so that `in` survives a failed attempt even when it is `out`.
template <class V, Index N>
void filter_runs(const Section* sections, double* state, const double* in, Index frames,
                 Index stride, double* out) {
  constexpr Index kRun = 128;
  alignas(EE_VECTOR_BYTES) double copy[kRun * kLanesOf<V>];
  double* const copy_start = stride > 0 ? copy : copy + (kRun - 1) * kLanesOf<V>;
  for (Index t = 0; t < frames; t += kRun) {
    const Index n = min(kRun, frames - t);
    const double* x = in + t * stride;
    if (in == out) {
      for (Index i = 0; i < n; ++i) store(copy_start + i * stride, load<V>(x + i * stride));
      x = copy_start;
    }
    if (!all_finite(load<V>(state)) ||
        !cascade<V, N, false>(sections, state, x, n, stride, out + t * stride)) {
      cascade<V, N, true>(sections, state, x, n, stride, out + t * stride);
    }
  }
}

template <class V>
void filter(const Section* sections, Index n_sections, double* state, const double* in,
            Index frames, Index stride, double* out) {
  [[maybe_unused]] const FlushSubnormals guard;
  constexpr decltype(&filter_runs<V, 1>) by_count[] = {filter_runs<V, 1>, filter_runs<V, 2>,
                                                       filter_runs<V, 3>, filter_runs<V, 4>};
  for (Index k = 0; k < n_sections; k += 4) {
    by_count[min<Index>(4, n_sections - k) - 1](sections + k, state + 2 * k * kLanesOf<V>,
                                                k == 0 ? in : out, frames, stride, out);
  }
}

// y = z[0] + b[0] x, and then z[k] = (z[k+1] + b[k+1] x) - a[k+1] y, with z[order] = 0.
template <class V>
[[gnu::always_inline]] inline void direct_form_steps(const double* b, const double* a, Index order,
                                                     double* state, const double* in, Index frames,
                                                     Index stride, double* out) {
  constexpr Index w = kLanesOf<V>;
  for (Index t = 0; t < frames; ++t) {
    const V x = load<V>(in + t * stride);
    const V y = load<V>(state) + b[0] * x;
#pragma GCC unroll 12
    for (Index k = 1; k < order; ++k) {
      store(state + (k - 1) * w, (load<V>(state + k * w) + b[k] * x) - a[k] * y);
    }
    store(state + (order - 1) * w, b[order] * x - a[order] * y);
    store(out + t * stride, y);
  }
}

// A low order is padded with zeros to a fixed one, whose state the compiler keeps in registers.
template <class V, Index N>
void direct_form_padded(const double* b, const double* a, Index order, double* state,
                        const double* in, Index frames, Index stride, double* out) {
  double own_b[N + 1] = {};
  double own_a[N + 1] = {};
  double z[N * kLanesOf<V>] = {};
  for (Index k = 0; k <= order; ++k) {
    own_b[k] = b[k];
    own_a[k] = a[k];
  }
  for (Index i = 0; i < order * kLanesOf<V>; ++i) z[i] = state[i];
  direct_form_steps<V>(own_b, own_a, N, z, in, frames, stride, out);
  for (Index i = 0; i < order * kLanesOf<V>; ++i) state[i] = z[i];
}

template <class V>
void direct_form(const double* b, const double* a, Index order, double* state, const double* in,
                 Index frames, Index stride, double* out) {
  if (order <= 4) return direct_form_padded<V, 4>(b, a, order, state, in, frames, stride, out);
  if (order <= 8) return direct_form_padded<V, 8>(b, a, order, state, in, frames, stride, out);
  if (order <= 12) return direct_form_padded<V, 12>(b, a, order, state, in, frames, stride, out);
  direct_form_steps<V>(b, a, order, state, in, frames, stride, out);
}

// The minimum passes over NaN in `value`; `total` never holds one.
template <class V>
inline V reduce(Reduction op, V value, V total) {
  return op == Reduction::sum ? value + total : min(value, total);
}

// A sliding window is a suffix of the last block joined to a prefix of this one (van Herk 1992).
template <class V>
void slide(Reduction op, double* prefix, const double* suffix, const double* in, Index frames,
           Index width, double scale, double* kept, double* out) {
  for (Index lane = 0; lane < width; lane += kLanesOf<V>) {
    V total = load<V>(prefix + lane);
    for (Index i = lane; i < frames * width; i += width) {
      const V x = load<V>(in + i);
      total = reduce(op, x, total);
      store(kept + i, x);
      store(out + i, reduce(op, load<V>(suffix + i), total) * scale);
    }
    store(prefix + lane, total);
  }
}

template <class V>
void suffixes(Reduction op, const double* in, Index frames, Index width, double* out) {
  for (Index lane = 0; lane < width; lane += kLanesOf<V>) {
    V total = splat<V>(op == Reduction::sum ? 0.0 : __builtin_inf());
    for (Index i = (frames - 1) * width + lane; i >= 0; i -= width) {
      total = reduce(op, load<V>(in + i), total);
      store(out + i, total);
    }
  }
}

template <class V>
void accumulate(double* sum, const double* in, Index frames, Index width) {
  for (Index lane = 0; lane < width; lane += kLanesOf<V>) {
    V total = load<V>(sum + lane);
    for (Index i = lane; i < frames * width; i += width) total += load<V>(in + i);
    store(sum + lane, total);
  }
}

}  // namespace ee::EE_ISA
