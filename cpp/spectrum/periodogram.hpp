// Sums of the power spectra of windows, as Welch's method needs them.
//
// Each lane takes the windows of one sum in order, so threads, layouts and neighbouring channels
// change no bit. A window is read once: its first sample is subtracted, which removes any large
// offset, and the rest of its mean is taken out of the spectrum, as a multiple of the taper's.
#pragma once

#include <vector>

#include "base/fourier.hpp"
#include "base/parallel.hpp"
#include "base/view.hpp"

namespace ee {

// `count` windows, a hop apart, from sample `start` on.
struct Windows {
  Index start, count;
};

class Periodogram {
 public:
  // Whether there is a transform of this many real samples.
  static bool supports(Index size);

  // The taper is padded with zeros to `size`. There is a scale for each bin from `first_bin` on.
  Periodogram(std::vector<double> taper, Index size, Index hop, Index first_bin,
              const std::vector<double>& scales, bool removes_mean);

  [[nodiscard]] Index bins() const { return static_cast<Index>(bins_.size()); }
  [[nodiscard]] Index span(const Windows& windows) const {
    return (windows.count - 1) * hop_ + static_cast<Index>(taper_.size());
  }

  // Fills a (channel, sum, bin) array in C order. The windows must lie within `x`.
  void sum(const View& x, const std::vector<Windows>& sums, double* out, Team& team) const;

 private:
  class Worker;

  std::vector<double> taper_;
  Index size_, hop_;
  bool removes_mean_;
  bool packed_ = size_ % 2 == 0;  // even and odd samples are the parts of one complex signal
  Fourier<double> fourier_{packed_ ? size_ / 2 : size_, Modulus::cyclic};
  std::vector<Bin> bins_;
};

}  // namespace ee
