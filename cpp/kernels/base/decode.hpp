// EDF's 16-bit and BDF's 24-bit samples to physical values.
#pragma once

#include <cstdint>
#include <utility>

#include "kernels/base/simd.hpp"

namespace ee::EE_ISA {

static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__);

using Bytes16 = unsigned char __attribute__((vector_size(16)));
using Int4 = std::int32_t __attribute__((vector_size(16)));

// Four samples, each moved to the top of 32 bits so that a shift extends its sign.
template <int Bytes, int... J>
inline Int4 widen(Bytes16 raw, std::integer_sequence<int, J...>) {
  const Bytes16 spread = __builtin_shufflevector(
      raw, raw, (J % 4 < 4 - Bytes ? 0 : J / 4 * Bytes + J % 4 - (4 - Bytes))...);
  return reinterpret_cast<Int4>(spread) >> (32 - 8 * Bytes);
}

template <int Bytes>
void decode_as(const unsigned char* raw, Index n, double gain, double bias,
               double* __restrict out) {
  Index i = 0;
  if constexpr (Bytes == 2) {
    for (; i < n; ++i) out[i] = load<std::int16_t>(raw + 2 * i) * gain + bias;
  } else if constexpr (EE_VECTOR_BYTES >= 32) {  // SSE2 has no byte shuffle
    for (; (n - i) * Bytes >= 16; i += 4) {
      const Int4 digital =
          widen<Bytes>(load<Bytes16>(raw + i * Bytes), std::make_integer_sequence<int, 16>{});
      for (int k = 0; k < 4; ++k) out[i + k] = digital[k] * gain + bias;
    }
  }
  for (; i < n; ++i) {
    std::uint32_t top = 0;
    for (int k = 0; k < Bytes; ++k) top |= std::uint32_t{raw[i * Bytes + k]} << 8 * (4 - Bytes + k);
    out[i] = (static_cast<std::int32_t>(top) >> (32 - 8 * Bytes)) * gain + bias;
  }
}

inline void decode(const unsigned char* raw, Index bytes, Index n, double gain, double bias,
                   double* out) {
  (bytes == 2 ? decode_as<2> : decode_as<3>)(raw, n, gain, bias, out);
}

}  // namespace ee::EE_ISA
