// The adaptive estimators of Abutaleb and Soliman (2023). docs/amplitude-frequency.md lists where
// and why they depart from the printed equations.
#pragma once

#include "kernels/base/simd.hpp"
#include "kernels/base/vmath.hpp"
#include "kernels/stages/separation.hpp"

namespace ee::EE_ISA {

// Log-domain noise cancelling: log A = log|x| - h log|sin phi|, with phi locked to the signal.
class Canceller {
 public:
  explicit Canceller(const double* state)
      : cos_(row(state, kReferenceCos)),
        sin_(row(state, kReferenceSin)),
        log_amplitude_(row(state, kLogAmplitude)),
        level_(row(state, kLevel)),
        h_(row(state, kCancelWeight)) {}

  void save(double* state) const {
    store(state + kReferenceCos * kLanes, cos_);
    store(state + kReferenceSin * kLanes, sin_);
    store(state + kLogAmplitude * kLanes, log_amplitude_);
    store(state + kLevel * kLanes, level_);
    store(state + kCancelWeight * kLanes, h_);
  }

  // x = A sin phi, d is its central difference, and c = cos w. Returns A.
  F64 update(F64 x, F64 d, F64 c, double step) {
    const F64 s = sqrt((1 - c) * (1 + c));
    const F64 pace = sqrt(2 - 2 * c);  // about w, so that time constants are in radians
    const F64 quadrature = d / s;      // A cos phi
    const F64 envelope2 = x * x + quadrature * quadrature + kTiny;

    // Pull the reference towards the signal's phase.
    const F64 pull = min(kLock * pace, all(kLargestPull));
    const F64 unit = pull / sqrt(envelope2);
    const F64 re = fma(unit, quadrature, (1 - pull) * cos_);
    const F64 im = fma(unit, x, (1 - pull) * sin_);
    const F64 norm = 1 / sqrt(re * re + im * im + kTiny);
    const F64 cosine = re * norm;
    const F64 sine = im * norm;
    cos_ = cosine * c - sine * s;
    sin_ = sine * c + cosine * s;

    // Both logarithms have the same floor, relative to the envelope, and samples near a zero
    // crossing count for little.
    const F64 weight = sine * sine;
    const F64 reference = 0.5 * log(weight + kFloor);
    const F64 error = fma(-h_, reference, 0.5 * log(fma(all(kFloor), envelope2, x * x)));
    log_amplitude_ += min(kFollow * pace, all(1)) * weight * (error - log_amplitude_);

    // LMS on h. The level takes up log A, so that h does not depend on the unit.
    const F64 deviation = error - level_;
    level_ += min(0.5 * pace, all(0.5)) * weight * deviation;
    h_ += step * weight * deviation * (reference - kMeanReference);
    h_ = max(min(h_, all(kHighestWeight)), all(kLowestWeight));
    return exp(log_amplitude_);
  }

 private:
  // How fast the reference follows the phase, and the estimate the amplitude, per radian.
  static constexpr double kLock = 1.0;
  static constexpr double kFollow = 2.0;
  static constexpr double kLargestPull = 0.9;   // so that the reference never loses all its memory
  static constexpr double kLowestWeight = 0.5;  // h is 1 for a clean sine, and stays near that
  static constexpr double kHighestWeight = 1.5;
  static constexpr double kFloor = 0.01;  // added to sin^2 phi, to keep its logarithm finite
  static constexpr double kMeanReference = -0.18;  // of log|sin phi|, weighted by sin^2 phi
  static constexpr double kTiny = 1e-300;          // keeps an exact zero out of a division

  static F64 row(const double* state, Index r) { return load<F64>(state + r * kLanes); }

  F64 cos_, sin_, log_amplitude_, level_, h_;
};

// Quantised samples often repeat, so only `length` equal ones are a gap: the coming ones, or the
// past ones if it is negative.
inline Mask is_silence(const double* in, Index length, Mask flat) {
  const F64 x = load<F64>(in);
  const Index step = length < 0 ? -1 : 1;
  for (Index k = step; k != length && bits(flat) != 0; k += step) {
    flat &= load<F64>(in + k * kLanes) == x;
  }
  return flat;
}

// The AR(2) model of an undamped sine, x[n+1] + x[n-1] = 2 c x[n], with c = cos w followed by LMS
// whose step is normalised by the signal's power.
template <bool Cancel>
Index track_as(const Tracking tracking, const TrackerLimits limits, double* state, const double* in,
               Index frames, double* out, unsigned* starting) {
  F64 c = load<F64>(state + kCosine * kLanes);
  F64 power = load<F64>(state + kPower * kLanes);
  F64 run = load<F64>(state + kValidRun * kLanes);
  Canceller canceller(state);
  const double forget = 2 * tracking.step;  // so that step x^2 / power stays below 1
  Index t = 0;
  for (; t < frames; ++t, in += kLanes, out += 2 * kLanes) {
    const F64 before = load<F64>(in - kLanes);
    const F64 x = load<F64>(in);
    const F64 after = load<F64>(in + kLanes);
    const F64 mean = (before + after) * 0.5;
    Mask flat = (before == x) & (after == x);
    if (bits(flat & (run != 0)) != 0) flat &= (run == 0) | is_silence(in, limits.silence, flat);
    const Mask valid = finite(mean + x) & ~flat;
    *starting = bits(~finite(c) & valid & (run >= limits.warm_up));
    if (*starting != 0) break;
    run = valid ? run + 1 : F64{};

    power = fma(all(1 - forget), power, forget * (after * after));
    const F64 gain = valid ? tracking.step * x / power : all(kNaN);
    c = max(all(limits.cos_high),
            min(all(limits.cos_low), fma(1 - gain * x, c, gain * mean)));  // keeps NaN

    if constexpr (Cancel) {
      const F64 amplitude = canceller.update(x, (after - before) * 0.5, c, tracking.step);
      store(out, finite(c) ? amplitude : all(kNaN));
    } else {
      store(out, psi(before, x, after));
    }
    store(out + kLanes, c);
  }
  store(state + kCosine * kLanes, c);
  store(state + kPower * kLanes, power);
  store(state + kValidRun * kLanes, run);
  canceller.save(state);
  return t;
}

inline Index track(const Tracking& tracking, const TrackerLimits& limits, double* state,
                   const double* x, Index frames, double* out, unsigned* starting) {
  return (tracking.cancel ? track_as<true> : track_as<false>)(tracking, limits, state, x, frames,
                                                              out, starting);
}

}  // namespace ee::EE_ISA
