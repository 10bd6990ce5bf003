// One channel, continued beyond its ends.
#pragma once

#include <algorithm>

#include "bank/blocking.hpp"
#include "base/view.hpp"

namespace ee {

class PaddedChannel {
 public:
  // Padding beyond the filters' `reach` is left out. It would change no output, and each further
  // reflection of a short signal takes a level of recursion.
  PaddedChannel(const View& x, Index channel, const Padding& padding, Index reach)
      : port_(x, {channel, 1, 1}),
        length_(x.time.size),
        padding_{std::min(padding.samples, std::max<Index>(reach, 1)), padding.reflect},
        holds_(padding.samples >= std::max<Index>(reach, 1)) {}

  // The samples from `start` on: in place if they are stored so, and otherwise copied to `buffer`.
  const double* samples(Index start, Index count, double* buffer) const {
    if (start >= 0 && start + count <= length_ && port_.is_direct()) return port_.direct(start);
    read(start, count, buffer);
    return buffer;
  }

  void read(Index start, Index count, double* out) const {  // NOLINT(*-no-recursion)
    const Index end = start + count;
    if (start < 0 || end > length_) std::fill_n(out, count, 0.0);
    const Index from = std::max<Index>(start, 0);
    const Index until = std::min(end, length_);
    if (from < until) port_.read(from, until - from, out + (from - start));
    pad(0, std::max(start, -padding_.samples), std::min<Index>(end, 0), start, out);
    pad(length_ - 1, std::max(start, length_), std::min(end, length_ + padding_.samples), start,
        out);
    if (!holds_) return;
    hold(-padding_.samples, start, std::min(end, -padding_.samples), start, out);
    hold(length_ + padding_.samples - 1, std::max(start, length_ + padding_.samples), end, start,
         out);
  }

 private:
  // NOLINTNEXTLINE(*-no-recursion)
  void hold(Index sample, Index from, Index until, Index start, double* out) const {
    if (from >= until) return;
    double value = 0;
    read(sample, 1, &value);
    std::fill(out + (from - start), out + (until - start), value);
  }

  // A reflection is 2 x[end] - x[k]. One that is longer than the signal is reflected again.
  // NOLINTNEXTLINE(*-no-recursion)
  void pad(Index end_sample, Index from, Index until, Index start, double* out) const {
    if (from >= until) return;
    double* first = out + (from - start);
    double* past = out + (until - start);
    double end_value = 0;
    port_.read(end_sample, 1, &end_value);
    if (!padding_.reflect || length_ == 1) return std::fill(first, past, end_value);
    read(2 * end_sample - (until - 1), until - from, first);
    std::reverse(first, past);
    std::transform(first, past, first, [=](double x) { return 2 * end_value - x; });
  }

  Port<double> port_;
  Index length_;
  Padding padding_;
  // No output reaches past the padding. Its last value is then held, since a step to 0 would add
  // rounding error to the whole block.
  bool holds_;
};

}  // namespace ee
