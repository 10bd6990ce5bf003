// The kernels for amplitude and frequency. Plain data only, as in api.hpp. A plane of a frame is
// one vector of doubles, and frequencies are in radians per sample.
#pragma once

#include <cstddef>
#include <cstdint>

namespace ee {

// Each method gives a few planes of terms, which are smoothed and then separated:
//   teo      Psi[x], Psi[d] with d the central difference
//   desa1    Psi[x], the mean of Psi[y] / 2 at n and n + 1, with y the backward difference
//   desa2    Psi[x], Psi[d], and a term with the sign of cos w
//   hilbert  |z|, and the real and imaginary parts of z[n+1] z*[n] + z[n] z*[n-1]
//   anc      the amplitude, cos w
//   hybrid   Psi[x], cos w
enum class Method : std::uint8_t { teo, desa1, desa2, hilbert, anc, hybrid };

struct Separation {
  Method method;
  double lowest, highest;  // frequencies beyond these are undefined
  double hertz_per_radian;
};

struct Tracking {
  bool cancel;  // estimate the amplitude by noise cancelling, not give Psi[x]
  double step;  // of the LMS update
  double lowest, highest;
};

struct TrackerLimits {
  double cos_low, cos_high;  // of the lowest and highest frequency
  double warm_up;            // valid samples that must have passed before a lane starts
  std::ptrdiff_t silence;    // equal samples that make a gap; negative to look back for them
};

// The rows of a tracker's state.
enum TrackerRow : std::uint8_t {
  kCosine,  // cos w, or NaN while the lane waits to start
  kPower,
  kValidRun,
  kReferenceCos,
  kReferenceSin,
  kLogAmplitude,
  kLevel,
  kCancelWeight,
  kTrackerRows,
};

struct AmFmKernels {
  using Size = std::ptrdiff_t;
  void (*terms)(Method method, const double* x, Size frames, double* out);
  // Stops before a frame at which lanes want to start, and sets their bits in `starting`.
  Size (*track)(const Tracking& tracking, const TrackerLimits& limits, double* state,
                const double* x, Size frames, double* out, unsigned* starting);
  void (*separate)(const Separation& separation, const double* terms, Size frames, double* out);
  // `state` is the last sample and how often it has repeated; `out` is the latter for each frame.
  void (*count_repeats)(double* state, const double* x, Size frames, double* out);
  // Where repeats reach `limit`, the last plane becomes NaN and any before it 0.
  void (*silence)(const double* repeats, double limit, Size frames, Size planes, double* out);
};

}  // namespace ee
