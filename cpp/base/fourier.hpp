// Circular convolution by Fourier transforms, with a signal in each lane. It is no general FFT: the
// spectrum stays in a scrambled order, which a convolution does not mind.
//
// A convolution of M points is a product of polynomials modulo z^M - c. A level of radix R takes a
// remainder modulo z^(R m) - w^R to those modulo z^m - w exp(2 pi j k / R), so each block of a
// level has a single twiddle factor w. After the last level the remainders are numbers: the
// spectrum.
#pragma once

#include <complex>
#include <functional>
#include <vector>

#include "base/buffer.hpp"
#include "base/dispatch.hpp"
#include "kernels/base/convolution_api.hpp"

namespace ee {

template <class T>
const ConvolutionKernels<T>& convolution_kernels() {
  if constexpr (std::is_same_v<T, float>) {
    return kernels().convolution->f32;
  } else {
    return kernels().convolution->f64;
  }
}

enum class Modulus : std::uint8_t {
  cyclic,       // z^M - 1
  real_cyclic,  // the same for a real signal and an odd M, which needs only half the spectrum
  // z^M - j. With the first half of 2M real samples as real parts and the second as imaginary
  // parts, this is their convolution modulo z^2M + 1: what wraps around changes its sign.
  right_angle,
};

// exp(2 pi j k / order), to about an ulp, from two tables of sqrt(order) entries.
class UnitRoots {
 public:
  explicit UnitRoots(Index order);

  [[nodiscard]] std::complex<double> operator()(Index k) const {
    const auto a = coarse_[static_cast<std::size_t>(k >> bits_)];
    const auto b = fine_[static_cast<std::size_t>(k & ((Index{1} << bits_) - 1))];
    return {a.real() + (a.real() * b.real() - a.imag() * b.imag()),
            a.imag() + (a.real() * b.imag() + a.imag() * b.real())};
  }

 private:
  int bits_ = 0;
  std::vector<std::complex<double>> coarse_;
  std::vector<std::complex<double>> fine_;  // minus 1, so that the product rounds only once
};

// The time that a transform of this size takes, in vector operations. Infinite if it has a prime
// factor above kLargestRadix.
double fourier_cost(Index size);

// The sizes from `low` to `high` that have no prime factor above 5, in no order.
std::vector<Index> smooth_sizes(Index low, Index high);

// Room for a complex signal. The parts lie an odd number of cache lines apart, so that they do not
// compete for the same sets of the cache, and a vector's room is free before each.
template <class T>
class SplitBuffer {
 public:
  SplitBuffer() = default;
  explicit SplitBuffer(Index elements)
      : pitch_(round_up(elements, 2 * kLine) + 5 * kLine), buffer_(kLine + 2 * pitch_) {}

  [[nodiscard]] Split<T> parts() const {
    return {buffer_.data() + kLine, buffer_.data() + kLine + pitch_};
  }

 private:
  static constexpr Index kLine = kCacheLine / sizeof(T);
  Index pitch_ = 0;
  Buffer<T> buffer_;
};

template <class T>
class Fourier {
 public:
  using MakeBins = std::function<void(Index, Index)>;

  Fourier(Index size, Modulus modulus);

  [[nodiscard]] Index size() const { return size_; }

  // With Modulus::cyclic, the frame that holds the sum over n of z[n] exp(2 pi j k n / size).
  [[nodiscard]] Index place_of(Index k) const;

  // In place, on `size` frames of any number of lanes. A round trip multiplies by the size.
  void forward(Split<T> z, Index lanes, Prefetch prefetch = {}) const;
  // make_bins(first, count) writes those frames of the spectrum, just before they are needed.
  void inverse(Split<T> z, Index lanes, const MakeBins& make_bins, Prefetch prefetch) const;

  // Turns one lane of taps into the response that convolve() takes.
  void to_response(Split<T> taps) const;

  // Both transforms and the product between them, each block while it is in the cache. `lanes` is 1
  // or a whole vector. With Modulus::real_cyclic only the result's real part has a meaning.
  void convolve(Split<T> z, Index lanes, Split<const T> response, Prefetch during_forward,
                Prefetch during_inverse) const;

 private:
  struct Level {
    Index radix;
    Index frames;  // of a block
    Index part;    // frames / radix
    std::vector<T> twiddles, roots;
  };
  class Traversal;

  Index size_;
  Modulus modulus_;
  std::vector<Level> levels_;
};

}  // namespace ee
