// One channel, continued beyond its ends.
#pragma once

#include <algorithm>

#include "engine/view.hpp"

namespace ee {

class PaddedChannel {
 public:
  PaddedChannel(const View& x, Index channel, bool reflect)
      : port_(x, {channel, 1, 1}), length_(x.time.size), reflect_(reflect) {}

  // The samples from `start` on: in place if they are stored so, and otherwise copied to `buffer`.
  const double* samples(Index start, Index count, double* buffer) const {
    if (start >= 0 && start + count <= length_ && port_.is_direct()) return port_.direct(start);
    read(start, count, buffer);
    return buffer;
  }

  // A reflection is 2 x[end] - x[k], and gives way to zeros where it runs out of samples.
  void read(Index start, Index count, double* out) const {
    const Index last = length_ - 1;
    const Index end = start + count;
    if (start < 0 || end > length_) std::fill_n(out, count, 0.0);
    const Index from = std::max<Index>(start, 0);
    const Index until = std::min(end, length_);
    if (from < until) port_.read(from, until - from, out + (from - start));
    if (!reflect_) return;
    mirror(0, std::max(start, -last), std::min<Index>(end, 0), start, out);
    mirror(last, std::max(start, length_), std::min(end, length_ + last), start, out);
  }

 private:
  void mirror(Index axis, Index from, Index until, Index start, double* out) const {
    if (from >= until) return;
    double* first = out + (from - start);
    double* past = out + (until - start);
    double centre = 0;
    port_.read(axis, 1, &centre);
    port_.read(2 * axis - (until - 1), until - from, first);
    std::reverse(first, past);
    std::transform(first, past, first, [=](double x) { return 2 * centre - x; });
  }

  Port<double> port_;
  Index length_;
  bool reflect_;
};

}  // namespace ee
