// A band's spectrum from those of the signal's phases, and its envelope or phase.
#pragma once

#include <utility>

#include "kernels/bank_api.hpp"
#include "kernels/butterflies.hpp"
#include "kernels/operators.hpp"
#include "kernels/transpose.hpp"
#include "kernels/vmath.hpp"

namespace ee::EE_ISA {

// Two bins at a time, so that eight sums hide the latency of their additions.
template <int Bins>
inline void filter_bins(Split<double> spectra, const double* response, Index phases,
                        Split<double> results) {
  Complex<F64> sums[Bins][2];
  for (int bin = 0; bin < Bins; ++bin) {
    const auto x = load_complex<F64>(spectra, bin * phases * kLanes);
    for (Index part = 0; part < 2; ++part) {
      sums[bin][part] = x * splat_complex<F64>(response + 4 * phases * bin + 2 * part);
    }
  }
  for (Index p = 1; p < phases; ++p) {
    for (int bin = 0; bin < Bins; ++bin) {
      const Index at = bin * phases + p;
      const auto x = load_complex<F64>(spectra, at * kLanes);
      for (Index part = 0; part < 2; ++part) {
        const auto gain = splat_complex<F64>(response + 4 * at + 2 * part);
        sums[bin][part] = sums[bin][part].plus_product(x, gain);
      }
    }
  }
  for (Index bin = 0; bin < Bins; ++bin) {
    for (Index part = 0; part < 2; ++part) {
      store_complex(results, (2 * bin + part) * kLanes, sums[bin][part]);
    }
  }
}

inline void filter_all_bins(Split<double> spectra, const double* response, Index bins, Index phases,
                            Split<double> results) {
  const Index step = phases * kLanes;
  for (; bins >= 2; bins -= 2, response += 8 * phases) {
    filter_bins<2>(spectra, response, phases, results);
    spectra = {spectra.re + 2 * step, spectra.im + 2 * step};
    results = {results.re + 4 * kLanes, results.im + 4 * kLanes};
  }
  if (bins == 1) filter_bins<1>(spectra, response, phases, results);
}

[[gnu::flatten]] inline void filter_band(Split<double> spectra, const double* response, Index bins,
                                         Index phases, Split<double> results) {
  // With a constant here, the compiler drops the loop over phases.
  if (phases == 1) return filter_all_bins(spectra, response, bins, 1, results);
  filter_all_bins(spectra, response, bins, phases, results);
}

// The angle of x + jy from -pi to pi, and 0 at the origin.
inline F64 phase_of(F64 x, F64 y) {
  const F64 upper = angle(abs(y), x);
  const F64 signed_angle = y < 0 ? -upper : upper;
  return abs(x) + abs(y) == 0 ? F64{} : signed_angle;
}

template <BandOutput Output>
inline F64 band_value(const double* frame) {
  const F64 re = load<F64>(frame);
  const F64 im = load<F64>(frame + kLanes);
  if constexpr (Output == BandOutput::envelope) return magnitude<double>(re, im);
  if constexpr (Output == BandOutput::phase) return phase_of(re, im);
  return fma(re, re, im * im);
}

// Transposes `count` vectors, of which value(i) gives each.
template <class Value>
inline void to_rows(Index count, double* const* given, Value value) {
  double* rows[kLanes];
  for (Index r = 0; r < kLanes; ++r) rows[r] = given[r];
  Index t = 0;
  for (; t + kLanes <= count; t += kLanes) {
    F64 tile[kLanes];
#pragma GCC unroll 8
    for (Index r = 0; r < kLanes; ++r) tile[r] = value(t + r);
    transpose<1>(tile, std::make_integer_sequence<int, kLanes>{});
#pragma GCC unroll 8
    for (Index r = 0; r < kLanes; ++r) store(rows[r] + t, tile[r]);
  }
  for (; t < count; ++t) {
    const F64 lanes = value(t);
    for (Index r = 0; r < kLanes; ++r) rows[r][t] = lanes[r];
  }
}

template <BandOutput Output>
[[gnu::flatten]] void emit_as(const double* results, Index frames, double* const* rows) {
  if constexpr (Output == BandOutput::analytic) {
    to_rows(2 * frames, rows, [=](Index i) { return load<F64>(results + i * kLanes); });
  } else {
    to_rows(frames, rows, [=](Index t) { return band_value<Output>(results + 2 * t * kLanes); });
  }
}

inline void emit(const double* results, Index frames, BandOutput output, double* const* rows) {
  switch (output) {
    case BandOutput::envelope:
      return emit_as<BandOutput::envelope>(results, frames, rows);
    case BandOutput::power:
      return emit_as<BandOutput::power>(results, frames, rows);
    case BandOutput::phase:
      return emit_as<BandOutput::phase>(results, frames, rows);
    case BandOutput::analytic:
      return emit_as<BandOutput::analytic>(results, frames, rows);
  }
}

}  // namespace ee::EE_ISA
