// Pointwise and short-stencil operators.
#pragma once

#include "kernels/base/simd.hpp"

namespace ee::EE_ISA {

// Not fused: the two products must round alike, or a flat signal would have energy.
template <class T>
void products(const Products& terms, const T* x, Index n, T* out) {
  const Products t = terms;
  const auto psi = [=](auto v, Index i) {
    using V = decltype(v);
    const T* at = x + i;
    v = load<V>(at + t.a) * load<V>(at + t.b) - load<V>(at + t.c) * load<V>(at + t.d);
    return t.absolute ? abs(v) : v;
  };
  if (t.bypass_cache) {
    fill_past_cache(out, n, [=](auto v, Index i) {
      prefetch(reinterpret_cast<std::uintptr_t>(x + i) + kPageBytes);
      return psi(v, i);
    });
  } else {
    sweep<T>(n, [=](auto v, Index i) { store(out + i, psi(v, i)); });
  }
}

template <class T>
void power(const T* x, Index n, T* out) {
  sweep<T>(n, [=](auto v, Index i) {
    v = load<decltype(v)>(x + i);
    store(out + i, v * v);
  });
}

// d[n] = (x[n+1] - x[n-1]) / 2
template <class T>
void derivative(const T* x, Index lanes, Index n, T* out) {
  sweep<T>(n, [=](auto v, Index i) {
    using V = decltype(v);
    store(out + i, (load<V>(x + i + lanes) - load<V>(x + i - lanes)) * T{0.5});
  });
}

// Sums of squares from 1 / kSafeSquare to kSafeSquare have lost nothing to overflow or underflow.
// Outside that range, kRescale brings any finite number back into it, exactly.
template <class T>
constexpr T kSafeSquare = static_cast<T>(sizeof(T) == 4 ? 0x1p100 : 0x1p960);
template <class T>
constexpr T kRescale = static_cast<T>(sizeof(T) == 4 ? 0x1p100 : 0x1p600);

template <class T, class V>
[[gnu::noinline, gnu::cold]] V rescaled_magnitude(V s, V h) {
  const V squares = fma(s, s, h * h);
  const V down = squares > kSafeSquare<T> ? splat<V>(1 / kRescale<T>) : splat<V>(T{1});
  const V scale = squares < 1 / kSafeSquare<T> ? splat<V>(kRescale<T>) : down;
  return sqrt(fma(s * scale, s * scale, (h * scale) * (h * scale))) / scale;
}

// |s + jh|, also where its square is out of range.
template <class T, class V>
inline V magnitude(V s, V h) {
  const V squares = fma(s, s, h * h);
  if (any(squares > kSafeSquare<T>) || any(squares < 1 / kSafeSquare<T>)) {
    return rescaled_magnitude<T>(s, h);
  }
  return sqrt(squares);
}

// A sum of two squares, so never negative. The quadrature alone must not read `signal`: for a
// ladder's upper rung it may lie beyond the look-ahead.
template <class V, class T>
inline V combined(const T* signal, V h, Combine how) {
  if (how == Combine::quadrature) return h;
  const V s = load<V>(signal);
  return how == Combine::energy ? fma(s, s, h * h) : magnitude<T>(s, h);
}

template <class T>
void combine(const T* signal, const T* quadrature, Index n, Combine how, T* out) {
  sweep<T>(n, [=](auto v, Index i) {
    using V = decltype(v);
    store(out + i, combined(signal + i, load<V>(quadrature + i), how));
  });
}

template <class T>
T sum(const T* x, Index n) {
  Vec<T> lanes{};
  Index i = 0;
  for (; i + 2 * kWidth<T> <= n; i += 2 * kWidth<T>) {
    lanes += load<Vec<T>>(x + i) + load<Vec<T>>(x + i + kWidth<T>);
  }
  T total = 0;
  for (int lane = 0; lane < kWidth<T>; ++lane) total += lanes[lane];
  for (; i < n; ++i) total += x[i];
  return total;
}

template <class T>
Index first_non_finite(const T* x, Index n) {
  // 0 * x is NaN for NaN and Inf, and 0 otherwise.
  Vec<T> zero_if_finite{};
  Index i = 0;
  for (; i + kWidth<T> <= n; i += kWidth<T>) zero_if_finite += load<Vec<T>>(x + i) * T{0};
  for (int lane = 0; lane < kWidth<T>; ++lane) {
    if (zero_if_finite[lane] != 0) i = 0;
  }
  while (i < n && __builtin_isfinite(x[i])) ++i;
  return i;
}

template <class T>
bool within(const T* x, Index n, T limit) {
  auto inside = Vec<T>{} == 0;
  Index i = 0;
  for (; i + kWidth<T> <= n; i += kWidth<T>) {
    prefetch(reinterpret_cast<std::uintptr_t>(x + i) + kPageBytes);
    inside &= abs(load<Vec<T>>(x + i)) <= limit;
  }
  while (i < n && abs(x[i]) <= limit) ++i;
  return i == n && !any(inside == 0);
}

}  // namespace ee::EE_ISA
