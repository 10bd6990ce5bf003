// The arithmetic of fast convolution; base/fourier.hpp has the method.
// Vectors and scalars round alike, so a signal gets the same bits alone as in a lane.
#pragma once

#include "kernels/base/convolution_api.hpp"
#include "kernels/base/simd.hpp"

namespace ee::EE_ISA {

template <class V>
struct Complex {
  V re, im;

  Complex operator+(const Complex& b) const { return {re + b.re, im + b.im}; }
  Complex operator-(const Complex& b) const { return {re - b.re, im - b.im}; }
  Complex operator*(const Complex& b) const {
    return {fma(-im, b.im, re * b.re), fma(im, b.re, re * b.im)};
  }
  [[nodiscard]] Complex plus_j(const Complex& b) const { return {re - b.im, im + b.re}; }
  [[nodiscard]] Complex minus_j(const Complex& b) const { return {re + b.im, im - b.re}; }
  [[nodiscard]] Complex plus_product(const Complex& a, const Complex& b) const {
    return {fma(-a.im, b.im, fma(a.re, b.re, re)), fma(a.im, b.re, fma(a.re, b.im, im))};
  }
  [[nodiscard]] Complex plus_j_product(const Complex& a, const Complex& b) const {
    return {fma(-a.im, b.re, fma(-a.re, b.im, re)), fma(-a.im, b.im, fma(a.re, b.re, im))};
  }
  [[nodiscard]] Complex plus_scaled(V factor, const Complex& b) const {
    return {fma(factor, b.re, re), fma(factor, b.im, im)};
  }
  // a - b from a + b, which saves a second product.
  [[nodiscard]] Complex twice_minus(const Complex& sum) const {
    const V two = V{} + 2;
    return {fma(two, re, -sum.re), fma(two, im, -sum.im)};
  }
};

// GCC otherwise loads a value again for each of its uses.
template <class V>
inline V in_register(V value) {
#ifdef EE_X86
  asm("" : "+v"(value));
#endif
  return value;
}

template <class V, class T>
inline Complex<V> load_complex(Split<T> z, Index i) {
  return {in_register(load<V>(z.re + i)), in_register(load<V>(z.im + i))};
}

template <class V, class T>
inline void store_complex(Split<T> z, Index i, const Complex<V>& value) {
  store(z.re + i, value.re);
  store(z.im + i, value.im);
}

template <class V, class T>
inline Complex<V> splat_complex(const T* pair) {
  return {splat<V>(pair[0]), splat<V>(pair[1])};
}

// Forward, x[k] becomes the sum over i of x[i] (w exp(2 pi j k / R))^i. The inverse is run with the
// real and imaginary parts exchanged, which conjugates it: the same sums, and the twiddles last.
template <bool Inverse, class V>
inline void radix2(Complex<V>* x, const Complex<V>* w) {
  const Complex<V> sum = Inverse ? x[0] + x[1] : x[0].plus_product(x[1], w[0]);
  x[1] = Inverse ? (x[0] - x[1]) * w[0] : x[0].twice_minus(sum);
  x[0] = sum;
}

template <bool Inverse, class V>
inline void radix4(Complex<V>* x, const Complex<V>* w) {
  if constexpr (Inverse) {
    const Complex<V> even_sum = x[0] + x[2];
    const Complex<V> even_difference = x[0] - x[2];
    const Complex<V> odd_sum = x[1] + x[3];
    const Complex<V> odd_difference = x[1] - x[3];
    x[0] = even_sum + odd_sum;
    x[1] = even_difference.plus_j(odd_difference) * w[0];
    x[2] = (even_sum - odd_sum) * w[1];
    x[3] = even_difference.minus_j(odd_difference) * w[2];
  } else {
    const Complex<V> even_sum = x[0].plus_product(x[2], w[1]);
    const Complex<V> even_difference = x[0].twice_minus(even_sum);
    const Complex<V> odd_sum = x[1].plus_product(x[3], w[1]);
    const Complex<V> odd_difference = x[1].twice_minus(odd_sum);
    x[0] = even_sum.plus_product(odd_sum, w[0]);
    x[1] = even_difference.plus_j_product(odd_difference, w[0]);
    x[2] = even_sum.twice_minus(x[0]);
    x[3] = even_difference.twice_minus(x[1]);
  }
}

// Outputs k and R - k share their cosine and sine terms. R is 0 if `radix` is known only at run
// time.
template <bool Inverse, int R, class V, class T>
inline void odd_radix(Complex<V>* x, const Complex<V>* w, int radix, const T* roots) {
  constexpr int kMostPairs = (R != 0 ? R : kLargestRadix) / 2;
  Complex<V> sums[kMostPairs];
  Complex<V> differences[kMostPairs];
  const Complex<V> first = x[0];
  for (int i = 1; i <= radix / 2; ++i) {
    const Complex<V> low = Inverse ? x[i] : x[i] * w[i - 1];
    sums[i - 1] = Inverse ? low + x[radix - i] : low.plus_product(x[radix - i], w[radix - i - 1]);
    differences[i - 1] = Inverse ? low - x[radix - i] : low.twice_minus(sums[i - 1]);
    x[0] = x[0] + sums[i - 1];
  }
  for (int k = 1; k <= radix / 2; ++k) {
    const Complex<V> lowest = splat_complex<V>(roots + Index{2} * k);
    Complex<V> cosines = first.plus_scaled(lowest.re, sums[0]);
    Complex<V> sines = {lowest.im * differences[0].re, lowest.im * differences[0].im};
    for (int i = 1, turn = k; i < radix / 2; ++i) {
      turn = turn + k < radix ? turn + k : turn + k - radix;
      const Complex<V> root = splat_complex<V>(roots + Index{2} * turn);
      cosines = cosines.plus_scaled(root.re, sums[i]);
      sines = sines.plus_scaled(root.im, differences[i]);
    }
    x[k] = Inverse ? cosines.plus_j(sines) * w[k - 1] : cosines.plus_j(sines);
    x[radix - k] = Inverse ? cosines.minus_j(sines) * w[radix - k - 1] : cosines.minus_j(sines);
  }
}

// Elements [begin, end) of each part of each block, a V at a time. `Once` says that one V
// is all of a part.
template <bool Inverse, int R, class V, bool Once = false, class T>
[[gnu::flatten]] inline void butterflies_of(const Butterflies<T>& stage, Split<T> z, Index span,
                                            Index begin, Index end) {
  constexpr int kMost = R != 0 ? R : kLargestRadix;
  constexpr Index kStep = sizeof(V) / sizeof(T);
  // Enough prefetches to fetch a signal's size in about four stages.
  constexpr int kPrefetches = (kMost * static_cast<int>(sizeof(V)) + 127) / 128;
  const int radix = R != 0 ? R : static_cast<int>(stage.radix);
  std::uintptr_t ahead = stage.prefetch;
  const auto advance = static_cast<std::uint32_t>(
      stage.prefetch_rate * static_cast<float>(radix * kStep) * (1.0F / kPrefetches));
  const T* roots = stage.roots;
  const T* twiddles = stage.twiddles;
  for (Index block = stage.blocks; block > 0; --block) {
    Complex<V> w[kMost - 1];
    for (int k = 0; k < radix - 1; ++k, twiddles += 2) w[k] = splat_complex<V>(twiddles);
    Split<T> at = {z.re + begin, z.im + begin};
    for (; at.re < z.re + end; at = {opaque(at.re + kStep), opaque(at.im + kStep)}) {
      for (int k = 0; k < kPrefetches; ++k, ahead += advance) prefetch(ahead);
      Complex<V> x[kMost];
      for (int k = 0; k < radix; ++k) x[k] = load_complex<V>(at, k * span);
      if constexpr (R == 2) {
        radix2<Inverse>(x, w);
      } else if constexpr (R == 4) {
        radix4<Inverse>(x, w);
      } else {
        odd_radix<Inverse, R>(x, w, radix, roots);
      }
      for (int k = 0; k < radix; ++k) store_complex(at, k * span, x[k]);
      if constexpr (Once) break;
    }
    z = {z.re + radix * span, z.im + radix * span};
  }
}

template <bool Inverse, int R, class T>
void butterflies_with(const Butterflies<T>& stage, Split<T> z) {
  constexpr Index w = kWidth<T>;
  const Index span = stage.span;
  const Index whole = span / w * w;
  if (R == 4 && span == w) {  // the last stage
    butterflies_of<Inverse, 4, Vec<T>, true>(stage, z, w, 0, w);
  } else if (R == 4 && span == 1) {
    butterflies_of<Inverse, 4, T, true>(stage, z, 1, 0, 1);
  } else {
    if (whole > 0) butterflies_of<Inverse, R, Vec<T>>(stage, z, span, 0, whole);
    if (whole < span) butterflies_of<Inverse, R, T>(stage, z, span, whole, span);
  }
}

template <bool Inverse, class T>
void butterflies(const Butterflies<T>& stage, Split<T> z) {
  if constexpr (Inverse) z = {z.im, z.re};
  switch (stage.radix) {
    case 2:
      return butterflies_with<Inverse, 2>(stage, z);
    case 3:
      return butterflies_with<Inverse, 3>(stage, z);
    case 4:
      return butterflies_with<Inverse, 4>(stage, z);
    case 5:
      return butterflies_with<Inverse, 5>(stage, z);
    case 7:
      return butterflies_with<Inverse, 7>(stage, z);
    case 11:
      return butterflies_with<Inverse, 11>(stage, z);
    case 13:
      return butterflies_with<Inverse, 13>(stage, z);
    default:
      return butterflies_with<Inverse, 0>(stage, z);
  }
}

template <class T>
void multiply(Split<const T> response, Index frames, Index lanes, Split<T> z) {
  if (lanes == 1) {
    sweep<T>(frames, [=](auto v, Index i) {
      using V = decltype(v);
      store_complex(z, i, load_complex<V>(z, i) * load_complex<V>(response, i));
    });
    return;
  }
  using V = Vec<T>;
  for (Index t = 0; t < frames; ++t) {
    const Complex<V> gain = {splat<V>(response.re[t]), splat<V>(response.im[t])};
    store_complex(z, t * kWidth<T>, load_complex<V>(z, t * kWidth<T>) * gain);
  }
}

}  // namespace ee::EE_ISA
