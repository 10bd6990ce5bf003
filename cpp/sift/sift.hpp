// Empirical mode decomposition of one channel or many.
#pragma once

#include <array>
#include <utility>
#include <vector>

#include "base/parallel.hpp"

namespace ee {

struct SiftOptions {
  Index s_number;                 // 0 selects Rilling's rule
  double s_tolerance;             // the share by which extrema and zero crossings may differ
  std::array<double, 3> rilling;  // the usual limit, the hard limit, the share allowed between
  Index max_iterations;
  Index max_imfs;
  // If above 0, the envelopes are held to the signal where it has no extrema for long, and their
  // knots count as at least this many samples apart.
  Index pin_step = 0;
};

struct Modes {
  std::vector<std::vector<double>> imfs;  // each (channel, time)
  std::vector<Index> iterations;
  std::vector<bool> converged;
  bool exhausted = true;  // the residue has no oscillation left

  void add(std::vector<double> imf, Index steps, bool has_converged) {
    imfs.push_back(std::move(imf));
    iterations.push_back(steps);
    converged.push_back(has_converged);
  }
};

// `x` is (channel, time) and becomes the residue. `directions` is (count, channels).
Modes sift(double* x, Index channels, Index length, const double* directions, Index count,
           const SiftOptions& options, Team& team);

// The EMD of each row of `x`, which becomes its residue.
std::vector<Modes> sift_each(double* x, Index signals, Index length, const SiftOptions& options,
                             Team& team);

}  // namespace ee
