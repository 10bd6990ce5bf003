// Recursions over time, with one channel in each lane.
#pragma once

#include "kernels/simd.hpp"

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

// Transposed direct form II.
inline F64 section_step(const Section& s, F64 x, F64& z1, F64& z2) {
  const F64 y = fma(all(s.b0), x, z1);
  z1 = fma(all(-s.a1), y, fma(all(s.b1), x, z2));
  z2 = fma(all(-s.a2), y, s.b2 * x);
  return y;
}

// N sections in one loop, so that their dependency chains overlap. With Restarts, a lane whose
// state is not finite takes the steady state of its input. Without, the state is stored only if
// it stayed finite, which is the value returned.
template <Index N, bool Restarts>
bool cascade(const Section* sections, double* state, const double* in, Index frames, Index stride,
             double* out) {
  Section s[N];
  F64 z[2 * N];
  for (Index k = 0; k < N; ++k) s[k] = sections[k];
  for (Index k = 0; k < 2 * N; ++k) z[k] = load<F64>(state + k * kLanes);
  for (Index t = 0; t < frames; ++t) {
    F64 x = load<F64>(in + t * stride);
#pragma GCC unroll 4
    for (Index k = 0; k < N; ++k) {
      if constexpr (Restarts) {
        const Mask running = finite(z[2 * k]);
        z[2 * k] = running ? z[2 * k] : s[k].rest1 * x;
        z[2 * k + 1] = running ? z[2 * k + 1] : s[k].rest2 * x;
      }
      x = section_step(s[k], x, z[2 * k], z[2 * k + 1]);
    }
    if constexpr (Restarts) x = finite(x) ? x : all(kNaN);
    store(out + t * stride, x);
  }
  if (!Restarts && bits(~finite(z[2 * N - 2])) != 0) return false;
  for (Index k = 0; k < 2 * N; ++k) store(state + k * kLanes, z[k]);
  return true;
}

// Short runs go through a copy, so that `in` survives a failed attempt even when it is `out`.
template <Index N>
void filter_runs(const Section* sections, double* state, const double* in, Index frames,
                 Index stride, double* out) {
  constexpr Index kRun = 128;
  alignas(EE_VECTOR_BYTES) double copy[kRun * kLanes];
  double* const copy_start = stride > 0 ? copy : copy + (kRun - 1) * kLanes;
  for (Index t = 0; t < frames; t += kRun) {
    const Index n = min(kRun, frames - t);
    const double* x = in + t * stride;
    if (in == out) {
      for (Index i = 0; i < n; ++i) store(copy_start + i * stride, load<F64>(x + i * stride));
      x = copy_start;
    }
    if (bits(~finite(load<F64>(state))) != 0 ||
        !cascade<N, false>(sections, state, x, n, stride, out + t * stride)) {
      cascade<N, true>(sections, state, x, n, stride, out + t * stride);
    }
  }
}

inline void filter(const Section* sections, Index n_sections, double* state, const double* in,
                   Index frames, Index stride, double* out) {
  [[maybe_unused]] const FlushSubnormals guard;
  constexpr decltype(&filter_runs<1>) by_count[] = {filter_runs<1>, filter_runs<2>, filter_runs<3>,
                                                    filter_runs<4>};
  for (Index k = 0; k < n_sections; k += 4) {
    by_count[min<Index>(4, n_sections - k) - 1](sections + k, state + 2 * k * kLanes,
                                                k == 0 ? in : out, frames, stride, out);
  }
}

// The minimum passes over NaN in `value`; `total` never holds one.
inline F64 reduce(Reduction op, F64 value, F64 total) {
  return op == Reduction::sum ? value + total : min(value, total);
}

// A sliding window is a suffix of the last block joined to a prefix of this one (van Herk 1992).
inline void slide(Reduction op, double* prefix, const double* suffix, const double* in,
                  Index frames, Index width, double scale, double* kept, double* out) {
  for (Index lane = 0; lane < width; lane += kLanes) {
    F64 total = load<F64>(prefix + lane);
    for (Index i = lane; i < frames * width; i += width) {
      const F64 x = load<F64>(in + i);
      total = reduce(op, x, total);
      store(kept + i, x);
      store(out + i, reduce(op, load<F64>(suffix + i), total) * scale);
    }
    store(prefix + lane, total);
  }
}

inline void suffixes(Reduction op, const double* in, Index frames, Index width, double* out) {
  for (Index lane = 0; lane < width; lane += kLanes) {
    F64 total = all(op == Reduction::sum ? 0.0 : __builtin_inf());
    for (Index i = (frames - 1) * width + lane; i >= 0; i -= width) {
      total = reduce(op, load<F64>(in + i), total);
      store(out + i, total);
    }
  }
}

inline void accumulate(double* sum, const double* in, Index frames, Index width) {
  for (Index lane = 0; lane < width; lane += kLanes) {
    F64 total = load<F64>(sum + lane);
    for (Index i = lane; i < frames * width; i += width) total += load<F64>(in + i);
    store(sum + lane, total);
  }
}

}  // namespace ee::EE_ISA
