// Between rows of samples and frames of lanes, one square tile of vectors at a time.
#pragma once

#include <utility>

#include "kernels/base/simd.hpp"

namespace ee::EE_ISA {

// Swaps the off-diagonal S x S blocks of each 2S x 2S block, for S = Unit, 2 Unit, 4 Unit, ...
// An element of the matrix is Unit lanes wide.
template <int S, int Unit = 1, class V, int... J>
inline void transpose(V* tile, std::integer_sequence<int, J...> lanes) {
  constexpr int w = sizeof...(J);
  if constexpr (S < w) {
    constexpr int rows = S / Unit;
#pragma GCC unroll 16
    for (int r = 0; r < w / Unit; ++r) {
      if ((r & rows) != 0) continue;
      const V a = tile[r];
      const V b = tile[r + rows];
      tile[r] = __builtin_shufflevector(a, b, ((J & S) != 0 ? w + J - S : J)...);
      tile[r + rows] = __builtin_shufflevector(a, b, ((J & S) != 0 ? w + J : J + S)...);
    }
    transpose<2 * S, Unit>(tile, lanes);
  }
}

// The first or second half of a[0], b[0], a[1], b[1], ...
template <int Half, class V, int... J>
inline V zipped(V a, V b, std::integer_sequence<int, J...>) {
  constexpr int w = sizeof...(J);
  return __builtin_shufflevector(a, b, (J % 2 * w + Half * w / 2 + J / 2)...);
}

// The even or odd lanes of a, and then those of b.
template <int Parity, class V, int... J>
inline V unzipped(V a, V b, std::integer_sequence<int, J...>) {
  return __builtin_shufflevector(a, b, (2 * J + Parity)...);
}

// The processor does not fetch ahead over a long stride, so the kernels do, by this many frames.
constexpr Index kFramesAhead = 24;

template <class T>
inline void prefetch_frame(const T* frame, Index stride) {
  const auto bytes = kFramesAhead * stride * Index{sizeof(T)};
  prefetch<3>(reinterpret_cast<std::uintptr_t>(frame) + static_cast<std::uintptr_t>(bytes));
}

// Frames that lie apart, as a few columns of a (time, channel) array do.
template <class T>
void copy(const T* in, Index in_stride, Index frames, Index width, T* out, Index out_stride) {
  for (Index t = 0; t < frames; ++t, in += in_stride, out += out_stride) {
    prefetch_frame(in, in_stride);
    prefetch_frame(out, out_stride);
    sweep<T>(width, [=](auto v, Index i) { store(out + i, load<decltype(v)>(opaque(in + i))); });
  }
}

using Int16s = std::int16_t __attribute__((vector_size(EE_VECTOR_BYTES / 2)));
using Int32s = std::int32_t __attribute__((vector_size(EE_VECTOR_BYTES)));
using HalfInt16s = std::int16_t __attribute__((vector_size(EE_VECTOR_BYTES / 4)));
using HalfInt32s = std::int32_t __attribute__((vector_size(EE_VECTOR_BYTES / 2)));

template <class T>
inline Vec<T> widened(const std::int16_t* in) {
#if EE_VECTOR_BYTES == 32 && defined(EE_X86)  // GCC takes a generic conversion apart
  if constexpr (std::is_same_v<T, double>)
    return _mm256_cvtepi32_pd(_mm_cvtepi16_epi32(_mm_loadu_si64(in)));
#endif
  using Narrow = std::conditional_t<std::is_same_v<T, float>, Int16s, HalfInt16s>;
  using Wide = std::conditional_t<std::is_same_v<T, float>, Int32s, HalfInt32s>;
  return __builtin_convertvector(__builtin_convertvector(load<Narrow>(in), Wide), Vec<T>);
}

// As copy, from 16-bit integers.
template <class T>
void widen(const std::int16_t* in, Index in_stride, Index frames, Index width, T* out,
           Index out_stride) {
  for (Index t = 0; t < frames; ++t, in += in_stride, out += out_stride) {
    prefetch_frame(in, in_stride);
    Index i = 0;
    for (; i + kWidth<T> <= width; i += kWidth<T>) store(out + i, widened<T>(in + i));
    for (; i < width; ++i) out[i] = in[i];
  }
}

using HalfF32 = float __attribute__((vector_size(EE_VECTOR_BYTES / 2)));

// As many Stored values as a vector of T has lanes.
template <class T, class Stored>
using StoredVec = std::conditional_t<std::is_same_v<T, Stored>, Vec<T>, HalfF32>;

template <class T, class Stored>
void interleave(const Stored* const* rows, Index frames, Index stride, T* out) {
  constexpr int w = kWidth<T>;
  Index t = 0;
  for (; t + w <= frames; t += w) {
    Vec<T> tile[w];
#pragma GCC unroll 16
    for (int r = 0; r < w; ++r) {
      tile[r] = __builtin_convertvector(load<StoredVec<T, Stored>>(rows[r] + t), Vec<T>);
    }
    transpose<1>(tile, std::make_integer_sequence<int, w>{});
#pragma GCC unroll 16
    for (int r = 0; r < w; ++r) store(out + (t + r) * stride, tile[r]);
  }
  for (; t < frames; ++t) {
    for (int r = 0; r < w; ++r) out[t * stride + r] = rows[r][t];
  }
}

template <class T, class Stored>
void deinterleave(const T* in, Index frames, Index stride, Stored* const* rows, Index n_rows) {
  constexpr int w = kWidth<T>;
  using Row = StoredVec<T, Stored>;
  Index t = 0;
  for (; t + w <= frames; t += w) {
    Vec<T> tile[w];
#pragma GCC unroll 16
    for (int r = 0; r < w; ++r) tile[r] = load<Vec<T>>(in + (t + r) * stride);
    transpose<1>(tile, std::make_integer_sequence<int, w>{});
#pragma GCC unroll 16
    for (int r = 0; r < w; ++r) {
      if (r < n_rows) store(rows[r] + t, __builtin_convertvector(tile[r], Row));
    }
  }
  for (; t < frames; ++t) {
    for (int r = 0; r < n_rows; ++r) rows[r][t] = static_cast<Stored>(in[t * stride + r]);
  }
}

}  // namespace ee::EE_ISA
