// Vector types for the instruction set being compiled, with scalar twins that round alike.
// The build sets -ffp-contract=off, so the only fused operations are the calls to fma().
#pragma once

#include <cstdint>
#include <type_traits>

#include "kernels/api.hpp"

#ifdef __x86_64__
#include <immintrin.h>
#elif defined(__aarch64__)
#include <arm_neon.h>
#endif

#if EE_VECTOR_BYTES == 64 && defined(__AVX512F__)
#define EE_X86(name) _mm512_##name
#elif EE_VECTOR_BYTES == 32 && defined(__AVX2__)
#define EE_X86(name) _mm256_##name
#elif EE_VECTOR_BYTES == 16 && defined(__x86_64__)
#define EE_X86(name) _mm_##name
#endif

namespace ee::EE_ISA {

using F32 = float __attribute__((vector_size(EE_VECTOR_BYTES)));
using F64 = double __attribute__((vector_size(EE_VECTOR_BYTES)));
using Mask = decltype(F64{} < F64{});  // all bits of a lane set, or none

template <class T>
using Vec = std::conditional_t<std::is_same_v<T, float>, F32, F64>;

template <class T>
constexpr Index kWidth = EE_VECTOR_BYTES / sizeof(T);
constexpr Index kLanes = kWidth<double>;
constexpr double kNaN = __builtin_nan("");

template <class V, class T>
inline V load(const T* p) {
  V v;
  __builtin_memcpy(&v, p, sizeof v);
  return v;
}

template <class V, class T>
inline void store(T* p, V v) {
  __builtin_memcpy(p, &v, sizeof v);
}

template <class V, class T>
inline V splat(T value) {
  return value - V{};  // not a sum, which would turn -0 into +0 and so be kept by the compiler
}

inline F64 all(double value) { return splat<F64>(value); }

#if defined(__FMA__) || defined(__aarch64__)
inline float fma(float a, float b, float c) { return __builtin_fmaf(a, b, c); }
inline double fma(double a, double b, double c) { return __builtin_fma(a, b, c); }
#ifdef EE_X86
inline F32 fma(F32 a, F32 b, F32 c) { return EE_X86(fmadd_ps)(a, b, c); }
inline F64 fma(F64 a, F64 b, F64 c) { return EE_X86(fmadd_pd)(a, b, c); }
#elif defined(__aarch64__)
inline F32 fma(F32 a, F32 b, F32 c) { return vfmaq_f32(c, a, b); }
inline F64 fma(F64 a, F64 b, F64 c) { return vfmaq_f64(c, a, b); }
#else
template <class V>
inline V fma(V a, V b, V c) {
  for (unsigned i = 0; i < sizeof a / sizeof a[0]; ++i) c[i] = fma(a[i], b[i], c[i]);
  return c;
}
#endif
#else
template <class V>
inline V fma(V a, V b, V c) {
  return a * b + c;
}
#endif

inline float sqrt(float a) { return __builtin_sqrtf(a); }
inline double sqrt(double a) { return __builtin_sqrt(a); }
template <class V>
inline V sqrt(V a) {  // one instruction, given -fno-math-errno
  for (unsigned i = 0; i < sizeof a / sizeof a[0]; ++i) a[i] = sqrt(a[i]);
  return a;
}

inline float abs(float a) { return __builtin_fabsf(a); }
inline double abs(double a) { return __builtin_fabs(a); }
template <class V>
inline V abs(V a) {
  using Bits = decltype(a < V{});
  return reinterpret_cast<V>(reinterpret_cast<Bits>(a) & ~reinterpret_cast<Bits>(-V{}));
}

// Both return b when either is NaN.
template <class V>
constexpr V min(V a, V b) {
  return a < b ? a : b;
}
template <class V>
constexpr V max(V a, V b) {
  return a > b ? a : b;
}

inline Mask finite(F64 a) { return abs(a) < __builtin_inf(); }
inline bool finite(double a) { return abs(a) < __builtin_inf(); }

// Bit i is lane i.
inline unsigned bits(Mask mask) {
#if defined(EE_X86) && EE_VECTOR_BYTES == 64
  return _mm512_movepi64_mask(reinterpret_cast<__m512i>(mask));
#elif defined(EE_X86)
  return static_cast<unsigned>(EE_X86(movemask_pd)(reinterpret_cast<F64>(mask)));
#else
  unsigned set = 0;
  for (int i = 0; i < kLanes; ++i) set |= static_cast<unsigned>(mask[i] & 1) << i;
  return set;
#endif
}

// Whether a comparison holds in any lane.
inline bool any(bool holds) { return holds; }
template <class M>
inline bool any(M mask) {
#if defined(EE_X86) && EE_VECTOR_BYTES == 64
  return _mm512_movepi32_mask(reinterpret_cast<__m512i>(mask)) != 0;
#elif defined(EE_X86)
  return EE_X86(movemask_ps)(reinterpret_cast<F32>(mask)) != 0;
#else
  for (unsigned i = 0; i < sizeof mask / sizeof mask[0]; ++i) {
    if (mask[i] != 0) return true;
  }
  return false;
#endif
}

// The processor's own prefetching stops at the end of each page, so kernels ask for the next.
constexpr std::uintptr_t kPageBytes = 4096;

// Any address will do, which is why it is no pointer. A locality of 3 reaches the L1 cache.
template <int Locality = 2>
inline void prefetch(std::uintptr_t address) {
  __builtin_prefetch(reinterpret_cast<const void*>(address), 0, Locality);  // NOLINT(*-to-ptr)
}

// Hides where a pointer came from. GCC otherwise keeps one offset per unrolled load, and spills
// them.
template <class T>
inline T* opaque(T* p) {
  asm("" : "+r"(p));
  return p;
}

// Calls body(V{}, i) over [0, n): V is a vector while one fits, then T.
template <class T, class Body>
inline void sweep(Index n, Body body) {
  Index i = 0;
  for (; i + kWidth<T> <= n; i += kWidth<T>) body(Vec<T>{}, i);
  for (; i < n; ++i) body(T{}, i);
}

// out[i] = value(V{}, i). An ordinary store first reads its cache line from memory, which is a
// third of the traffic of an operator that does next to no arithmetic.
template <class T, class Value>
inline void fill_past_cache(T* out, Index n, Value value) {
  Index i = 0;
#ifdef EE_X86
  constexpr Index kLine = kCacheLine / sizeof(T);
  for (; i < n && reinterpret_cast<std::uintptr_t>(out + i) % kCacheLine != 0; ++i)
    out[i] = value(T{}, i);
  for (const Index end = i + (n - i) / kLine * kLine; i < end; i += kWidth<T>) {
    EE_X86(stream_pd)(reinterpret_cast<double*>(out + i),
                      reinterpret_cast<F64>(value(Vec<T>{}, i)));
  }
  _mm_sfence();
#endif
  sweep<T>(n - i, [=](auto v, Index k) { store(out + i + k, value(v, i + k)); });
}

}  // namespace ee::EE_ISA
