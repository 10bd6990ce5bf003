// The numbers that a file stores, to physical values: (gain * number + offset) * scale.
#pragma once

#include <cstdint>
#include <utility>

#include "kernels/base/transpose.hpp"

namespace ee::EE_ISA {

static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__);

struct Int24 {
  unsigned char bytes[3];
};

template <class Stored>
inline double number(const char* stored) {
  if constexpr (std::is_same_v<Stored, Int24>) {
    const auto [low, middle, high] = load<Int24>(stored).bytes;
    return low + 256 * middle + 65536 * ((high ^ 128) - 128);
  } else {
    return load<Stored>(stored);
  }
}

template <class Stored>
inline F64 numbers(const char* stored) {
  if constexpr (std::is_same_v<Stored, std::int16_t>) {
    return widened<double>(reinterpret_cast<const Stored*>(stored));
  } else {
    F64 values = {};
    for (Index k = 0; k < kLanes; ++k)
      values[k] = number<Stored>(stored + k * Index{sizeof(Stored)});
    return values;
  }
}

using Bytes16 = unsigned char __attribute__((vector_size(16)));
using Int4 = std::int32_t __attribute__((vector_size(16)));

// Four 24-bit numbers, each moved to the top of 32 bits so that a shift extends its sign.
template <int... J>
inline Int4 unpack(Bytes16 raw, std::integer_sequence<int, J...>) {
  const Bytes16 spread = __builtin_shufflevector(raw, raw, (J % 4 == 0 ? 0 : J - J / 4 - 1)...);
  return reinterpret_cast<Int4>(spread) >> 8;
}

template <class Stored>
void decode_row(const char* stored, Index stride, Index ahead, Index n,
                const Calibration& calibration, double* __restrict out) {
  constexpr Index kBytes = sizeof(Stored);
  const auto [gain, offset, scale] = calibration;
  Index i = 0;
  if (stride == kBytes) {
    for (Index byte = 0; byte < n * kBytes; byte += kCacheLine) {
      prefetch<3>(reinterpret_cast<std::uintptr_t>(stored) +
                  static_cast<std::uintptr_t>(ahead + byte));
    }
    if constexpr (std::is_same_v<Stored, std::int16_t>) {
      for (; i + kLanes <= n; i += kLanes) {
        store(out + i, (numbers<Stored>(stored + i * kBytes) * gain + offset) * scale);
      }
    } else if constexpr (!std::is_same_v<Stored, Int24>) {
      for (; i < n; ++i) out[i] = (number<Stored>(stored + i * kBytes) * gain + offset) * scale;
    } else if constexpr (EE_VECTOR_BYTES >= 32) {  // SSE2 has no byte shuffle
      for (; (n - i) * kBytes >= 16; i += 4) {
        const Int4 four =
            unpack(load<Bytes16>(stored + i * kBytes), std::make_integer_sequence<int, 16>{});
        for (int k = 0; k < 4; ++k) out[i + k] = (four[k] * gain + offset) * scale;
      }
    }
  }
  for (; i < n; ++i) out[i] = (number<Stored>(stored + i * stride) * gain + offset) * scale;
}

template <class Stored>
void decode_frames(const char* stored, Index stride, Index frames, const Calibration* calibrations,
                   Index width, double* out) {
  F64 gain = {};
  F64 offset = {};
  F64 scale = {};
  for (Index k = 0; k < kLanes; ++k) {
    gain[k] = calibrations[k].gain;
    offset[k] = calibrations[k].offset;
    scale[k] = calibrations[k].scale;
  }
  for (Index t = 0; t < frames; ++t, stored += stride) {
    prefetch_frame(stored, stride);
    store(out + t * width, (numbers<Stored>(stored) * gain + offset) * scale);
  }
}

inline void subtract(const double* from, const double* x, Index n, double* out) {
  sweep<double>(n, [=](auto v, Index i) {
    store(out + i, load<decltype(v)>(from + i) - load<decltype(v)>(x + i));
  });
}

inline void subtract_from_lanes(const double* x, Index frames, Index width, double* out) {
  for (Index t = 0; t < frames; ++t) store(out + t * width, load<F64>(out + t * width) - x[t]);
}

}  // namespace ee::EE_ISA
