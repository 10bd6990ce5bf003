// The exact transform of signals that fit the cache, as one fast convolution with a signal in each
// lane. The way depends on the length alone, so neighbouring signals change no bit.
#pragma once

#include <optional>
#include <vector>

#include "base/fourier.hpp"
#include "base/parallel.hpp"
#include "base/view.hpp"

namespace ee {

// How N samples lie in a complex convolution of `size` points:
//   cyclic       N / 2 points x[2m] + j x[2m + 1]. Both parities meet the same kernel, the odd
//                samples of the impulse response, and give H[2m + 1] + j H[2m + 2].
//   real_cyclic  an odd N, as real parts
//   right_angle  any N, as real parts, padded so that nothing wraps around
struct EpochLayout {
  Modulus modulus;
  Index size;
};

// Beyond these lengths a vector of signals is so far out of the second-level cache that the
// multipole method is as fast. Found with benchmarks/test_exact_speed.py.
constexpr Index kLongestEpoch = 65536;
constexpr Index kLongestPadded = 16384;  // which costs twice as much

// The cheapest layout, or none if the multipole method is faster.
std::optional<EpochLayout> epoch_layout(Index length, bool wrap);

template <class T>
class EpochPlan {
 public:
  EpochPlan(Index length, bool wrap, EpochLayout layout);

  [[nodiscard]] Index length() const { return length_; }

  // `x` must not overlap `out`. Returns false, with `out` written in part, if it met NaN or Inf, or
  // values so large that their sums overflow.
  bool apply(const View& x, bool differentiate, const View& out, Combine combine, Team& team) const;

 private:
  class Worker;

  Index length_;
  bool wrap_;
  Modulus modulus_;
  Fourier<T> fourier_;
  SplitBuffer<T> response_;
};

}  // namespace ee
