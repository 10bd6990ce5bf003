// The kernels of a filter bank. Plain data only, as in api.hpp.
//
// A complex filter is two real ones, its parts. Their outputs travel side by side, so a frame of
// results is a vector of real parts followed by a vector of imaginary parts.
#pragma once

#include <cstddef>
#include <cstdint>

namespace ee {

template <class T>
struct Split;

// `real` needs only the real part of the filter. `phasor` is the analytic signal over its size.
enum class BandOutput : std::uint8_t { envelope, power, phase, analytic, phasor, real };

template <class T>
struct BankKernels {
  using Size = std::ptrdiff_t;
  // For each bin, the sum over phases of spectrum times response. `spectra` has a vector for each
  // bin and phase, and `response` has (re, im) for each of the 1 or 2 parts.
  void (*filter)(Split<T> spectra, const T* response, Size bins, Size phases, Size parts,
                 Split<T> results);
  // Frames of results to one row for each lane, or to frames. Angles are for doubles only.
  void (*emit_rows)(const T* results, Size frames, BandOutput output, T* const* rows);
  void (*emit_frames)(const T* results, Size frames, BandOutput output, T* out);
};

}  // namespace ee
