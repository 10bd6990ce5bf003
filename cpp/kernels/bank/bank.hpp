// A band's spectrum from those of the signal's phases, and its envelope or phase.
#pragma once

#include <utility>

#include "kernels/bank/bank_api.hpp"
#include "kernels/base/butterflies.hpp"
#include "kernels/base/operators.hpp"
#include "kernels/base/transpose.hpp"
#include "kernels/base/vmath.hpp"

namespace ee::EE_ISA {

// Two bins at a time, so that eight sums hide the latency of their additions.
template <Index Bins, Index Parts, class T>
inline void filter_bins(Split<T> spectra, const T* response, Index phases, Split<T> results) {
  using V = Vec<T>;
  Complex<V> sums[Bins][Parts];
  for (Index bin = 0; bin < Bins; ++bin) {
    const auto x = load_complex<V>(spectra, bin * phases * kWidth<T>);
    for (Index part = 0; part < Parts; ++part) {
      sums[bin][part] = x * splat_complex<V>(response + 2 * (Parts * phases * bin + part));
    }
  }
  for (Index p = 1; p < phases; ++p) {
    for (Index bin = 0; bin < Bins; ++bin) {
      const Index at = bin * phases + p;
      const auto x = load_complex<V>(spectra, at * kWidth<T>);
      for (Index part = 0; part < Parts; ++part) {
        const auto gain = splat_complex<V>(response + 2 * (Parts * at + part));
        sums[bin][part] = sums[bin][part].plus_product(x, gain);
      }
    }
  }
  for (Index bin = 0; bin < Bins; ++bin) {
    for (Index part = 0; part < Parts; ++part) {
      store_complex(results, (Parts * bin + part) * kWidth<T>, sums[bin][part]);
    }
  }
}

template <Index Parts, class T>
inline void filter_all_bins(Split<T> spectra, const T* response, Index bins, Index phases,
                            Split<T> results) {
  const Index in_step = 2 * phases * kWidth<T>;
  constexpr Index kOutStep = 2 * Parts * kWidth<T>;
  for (; bins >= 2; bins -= 2, response += 4 * Parts * phases) {
    filter_bins<2, Parts>(spectra, response, phases, results);
    spectra = {spectra.re + in_step, spectra.im + in_step};
    results = {results.re + kOutStep, results.im + kOutStep};
  }
  if (bins == 1) filter_bins<1, Parts>(spectra, response, phases, results);
}

template <class T>
[[gnu::flatten]] void filter_band(Split<T> spectra, const T* response, Index bins, Index phases,
                                  Index parts, Split<T> results) {
  if (parts == 1) return filter_all_bins<1>(spectra, response, bins, phases, results);
  // With a constant here, the compiler drops the loop over phases.
  if (phases == 1) return filter_all_bins<2>(spectra, response, bins, 1, results);
  filter_all_bins<2>(spectra, response, bins, phases, results);
}

// The angle of x + jy from -pi to pi, and 0 at the origin.
inline F64 phase_of(F64 x, F64 y) {
  const F64 upper = angle(abs(y), x);
  const F64 signed_angle = y < 0 ? -upper : upper;
  return abs(x) + abs(y) == 0 ? F64{} : signed_angle;
}

// Calls use(count, value): the output is `count` vectors, of which value(i) gives each.
template <class T, class Use>
inline void with_output(const T* results, Index frames, BandOutput output, Use use) {
  using V = Vec<T>;
  const auto at = [=](Index i) { return load<V>(results + i * kWidth<T>); };
  const auto size = [=](Index t) { return magnitude<T>(at(2 * t), at(2 * t + 1)); };
  if (output == BandOutput::envelope) return use(frames, size);
  if (output == BandOutput::power) {
    return use(frames, [=](Index t) {
      const V re = at(2 * t);
      const V im = at(2 * t + 1);
      return fma(re, re, im * im);
    });
  }
  if constexpr (std::is_same_v<T, double>) {
    if (output == BandOutput::phase) {
      return use(frames, [=](Index t) { return phase_of(at(2 * t), at(2 * t + 1)); });
    }
    if (output == BandOutput::phasor) {
      return use(2 * frames, [=](Index i) { return at(i) / size(i / 2); });
    }
  }
  use(output == BandOutput::real ? frames : 2 * frames, at);
}

template <class T>
[[gnu::flatten]] void emit_rows(const T* results, Index frames, BandOutput output,
                                T* const* given) {
  constexpr int w = kWidth<T>;
  T* rows[w];
  for (int r = 0; r < w; ++r) rows[r] = given[r];
  with_output(results, frames, output, [&](Index count, auto value) {
    Index t = 0;
    for (; t + w <= count; t += w) {
      Vec<T> tile[w];
#pragma GCC unroll 16
      for (int r = 0; r < w; ++r) tile[r] = value(t + r);
      transpose<1>(tile, std::make_integer_sequence<int, w>{});
#pragma GCC unroll 16
      for (int r = 0; r < w; ++r) store(rows[r] + t, tile[r]);
    }
    for (; t < count; ++t) {
      const Vec<T> lanes = value(t);
      for (int r = 0; r < w; ++r) rows[r][t] = lanes[r];
    }
  });
}

template <class T>
[[gnu::flatten]] void emit_frames(const T* results, Index frames, BandOutput output, T* out) {
  with_output(results, frames, output, [=](Index count, auto value) {
    for (Index i = 0; i < count; ++i) store(out + i * kWidth<T>, value(i));
  });
}

template <int... J>
inline F32 joined(HalfF32 low, HalfF32 high, std::integer_sequence<int, J...>) {
  return __builtin_shufflevector(low, high, J...);
}

inline void difference(const double* in, Index frames, float* out, float* smallest,
                       float* largest) {
  constexpr Index w = kWidth<float>;
  constexpr Index kStretch = 16;  // frames
  const auto half = [=](Index i) {
    return __builtin_convertvector(load<F64>(in + i + w) - load<F64>(in + i), HalfF32);
  };
  F32 low = load<F32>(smallest);
  F32 high = load<F32>(largest);
  for (Index first = 0; first < frames; first += kStretch) {
    F32 total{};
    for (Index i = first * w; i < min(first + kStretch, frames) * w; i += w) {
      const F32 step = joined(half(i), half(i + kLanes), std::make_integer_sequence<int, w>{});
      total += abs(step);
      store(out + i, step);
    }
    low = total > 0 ? min(total, low) : low;
    high = max(high, min(total, splat<F32>(__builtin_inff())));  // NaN counts as Inf
  }
  store(smallest, low);
  store(largest, high);
}

}  // namespace ee::EE_ISA
