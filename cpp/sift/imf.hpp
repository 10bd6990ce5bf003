// Sifting one intrinsic mode function out of a signal, with a LocalMean or a ChannelMean.
#pragma once

#include <algorithm>
#include <optional>

#include "sift/sift.hpp"
#include "sift/step.hpp"

namespace ee {

constexpr Index kShortestToSift = 5;  // samples; fewer cannot have three extrema
constexpr Index kStepsOfAnEmd = 32;   // a low estimate, used to judge whether threads pay
// Where an IMF is held at 0, neither stopping rule need ever be met. Wu and Huang (2009) advise
// this fixed number of steps.
constexpr Index kPinnedSteps = 10;

// Steps below this are rounding left by earlier modes, and must not become modes themselves.
inline double flat_step(const double* x, Index channels, Index length) {
  constexpr double kOfRange = 1e-10;  // well above the splines' rounding; see kSiftSpan
  constexpr double kOfSize = 1e-13;   // some hundred ulps, for a signal with a large offset
  double flat = 0;
  for (Index c = 0; c < channels; ++c) {
    const auto [low, high] = std::minmax_element(x + c * length, x + (c + 1) * length);
    flat = std::max({flat, kOfRange * (*high - *low), kOfSize * std::max(*high, -*low)});
  }
  return flat;
}

struct Sifted {
  Index iterations;
  bool converged;
};

// Rilling, Flandrin and Goncalves (2003): the mean is small beside the amplitude nearly everywhere.
template <class Mean>
bool rilling_holds(const Mean& mean, Index length, const SiftOptions& options) {
  const auto [usual, hard, share] = options.rilling;
  return static_cast<double>(mean.count_above(usual)) <= share * static_cast<double>(length) &&
         mean.count_above(hard) == 0;
}

template <class Mean>
bool has_imf(Mean& mean, const double* x, double flat, Index pin_step = 0) {
  mean.load(x, flat, pin_step);
  return mean.compute().usable > 0;
}

// Writes the first IMF of x, if it has one.
template <class Mean>
std::optional<Sifted> first_imf(Mean& mean, const double* x, Index length, double flat,
                                const SiftOptions& options, double* imf) {
  if (!has_imf(mean, x, flat, options.pin_step)) return std::nullopt;
  const bool by_rilling = options.s_number == 0;
  Sifted sifted = {0, by_rilling && rilling_holds(mean, length, options)};
  for (Index streak = 0; !sifted.converged && sifted.iterations < options.max_iterations;) {
    mean.subtract();
    ++sifted.iterations;
    const Survey survey = mean.compute();
    streak = survey.imbalance <= options.s_tolerance ? streak + 1 : 0;
    sifted.converged = survey.usable == 0 || (by_rilling ? rilling_holds(mean, length, options)
                                                         : streak >= options.s_number);
    if (options.pin_step > 0 && sifted.iterations == kPinnedSteps) sifted.converged = true;
  }
  mean.store(imf);
  return sifted;
}

}  // namespace ee
