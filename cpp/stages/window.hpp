// Means and minima over windows of time.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>

#include "base/dispatch.hpp"
#include "stages/stage.hpp"

namespace ee {

// The sum or minimum of the latest `length` frames. Nothing is ever subtracted, so a sum cannot
// drift or go negative, and a NaN or a spike is gone once it has left the window.
class SlidingWindow {
 public:
  SlidingWindow(Reduction op, Index length, Index width)
      : op_(op), length_(length), width_(width), state_(size()) {}

  void clear() { std::fill_n(state_.data(), size(), identity()); }

  // Where the frame fed at `position` is kept, until `length` more have come.
  [[nodiscard]] double* frame(Index position) const {
    return state_.data() + (1 + position % length_) * width_;
  }

  void run(const double* in, Index position, Index frames, double scale, double* out) {
    split_at_wraps(length_, position, frames, [&](Index first, Index done, Index count) {
      const Index phase = first % length_;
      recursive_kernels(width_).slide(op_, state_.data(), suffix(phase + 1), in + done * width_,
                                      count, width_, scale, frame(phase), out + done * width_);
      if (phase + count == length_) close_block();
    });
  }

  // Returns the reduction of the whole block.
  const double* close_block() {
    recursive_kernels(width_).suffixes(op_, frame(0), length_, width_, suffix(0));
    std::fill_n(state_.data(), width_, identity());
    return suffix(0);
  }

  void visit(const StateVisitor<double>& visitor) { visitor(state_.data(), size()); }

 private:
  // The running prefix, the frames, their suffixes, and the empty suffix.
  [[nodiscard]] Index size() const { return (2 * length_ + 2) * width_; }
  [[nodiscard]] double* suffix(Index i) const { return frame(0) + (length_ + i) * width_; }
  [[nodiscard]] double identity() const {
    return op_ == Reduction::sum ? 0.0 : std::numeric_limits<double>::infinity();
  }

  Reduction op_;
  Index length_, width_;
  Buffer<double> state_;
};

// The centred moving average, with the recording mirrored at its ends (c b a | a b c | c b a).
class MeanStage final : public Stage<double> {
 public:
  MeanStage(const Layout& layout, Index length)
      : Stage(layout, {(length - 1) / 2, length / 2, layout.planes, length}),
        scale_(1 / static_cast<double>(length)),
        window_(Reduction::sum, length, layout.width()) {}

  void visit(const StateVisitor<double>& visitor) override { window_.visit(visitor); }

 private:
  // The window is fed the mirrored start first, so sample n is its frame n + memory.
  [[nodiscard]] double* sample(Index n) const { return window_.frame(n + traits().memory); }

  [[nodiscard]] const double* mirrored(Index n) const {
    n %= 2 * seen();
    return sample(std::min(n, 2 * seen() - 1 - n));
  }

  Index process(const double* in, const Step& step, double* out) override {
    const Index width = layout().width();
    const Index delay = traits().delay;
    if (step.first == 0) window_.clear();
    for (Index t = 0; t < step.frames;) {
      const Index n = step.first + t;
      const double* x = in != nullptr ? in + t * width : mirrored(n);
      const Index frames = in != nullptr && n > delay ? step.frames - t : 1;
      if (n > delay) {
        window_.run(x, n + traits().memory, frames, scale_, out + (t - step.skip) * width);
      } else {
        std::copy_n(x, width, sample(n));
        if (n == delay) first_window(out);
      }
      t += frames;
    }
    return step.count();
  }

  void first_window(double* out) {
    const Index width = layout().width();
    for (Index n = 0; n < traits().memory; ++n) std::copy_n(sample(n), width, sample(-1 - n));
    const double* sum = window_.close_block();
    for (Index i = 0; i < width; ++i) out[i] = sum[i] * scale_;
  }

  double scale_;
  SlidingWindow window_;
};

// Subtracts the minimum of this and the preceding `length` frames, once there are that many. Where
// most of them are missing nothing is subtracted, or a burst after a gap would be its own baseline.
class BaselineStage final : public Stage<double> {
 public:
  BaselineStage(const Layout& layout, Index length)
      : Stage(layout, {0, length, layout.planes}),
        lowest_(Reduction::minimum, length + 1, layout.width()),
        present_(Reduction::sum, length + 1, layout.width()),
        counts_(layout.block * layout.width()) {}

  void visit(const StateVisitor<double>& visitor) override {
    lowest_.visit(visitor);
    present_.visit(visitor);
  }

 private:
  Index process(const double* in, const Step& step, double* out) override {
    if (step.first == 0) {
      lowest_.clear();
      present_.clear();
    }
    const Index width = layout().width();
    double* counts = counts_.data();
    for (Index i = 0; i < step.frames * width; ++i) counts[i] = std::isfinite(in[i]) ? 1 : 0;
    present_.run(counts, step.first, step.frames, 1, counts);
    lowest_.run(in, step.first, step.frames, 1, out);
    const Index early = std::clamp<Index>(traits().memory - step.first, 0, step.frames) * width;
    const double enough = static_cast<double>(traits().memory) / 2;
    std::copy_n(in, early, out);
    for (Index i = early; i < step.frames * width; ++i) {
      out[i] = counts[i] > enough ? in[i] - out[i] : in[i];
    }
    return step.frames;
  }

  SlidingWindow lowest_, present_;
  Buffer<double> counts_;
};

// Averages down: every `samples` inputs give `bins` outputs, and bin k is the mean of the inputs
// from k * samples / bins on. A last, short bin is the mean of what it has.
class BinStage final : public Stage<double> {
 public:
  BinStage(const Layout& layout, Index samples, Index bins)
      : Stage(layout, {1, kForever, layout.planes}),  // one frame of padding closes the last bin
        samples_(samples),
        bins_(bins),
        sum_(layout.width()) {}

  void visit(const StateVisitor<double>& visitor) override {
    visitor(sum_.data(), layout().width());
  }

  [[nodiscard]] Index ready(Index seen) const override { return seen * bins_ / samples_; }
  [[nodiscard]] Index total(Index seen) const override {
    return seen == 0 ? 0 : ready(seen - 1) + 1;
  }

 private:
  [[nodiscard]] Index start_of(Index bin) const { return ceil_div(bin * samples_, bins_); }

  void close(Index count, double* out) {
    const double scale = 1 / static_cast<double>(count);
    double* sum = sum_.data();
    for (Index i = 0; i < layout().width(); ++i) {
      out[i] = sum[i] * scale;
      sum[i] = 0;
    }
  }

  Index process(const double* in, const Step& step, double* out) override {
    const Index width = layout().width();
    if (step.first == 0) std::fill_n(sum_.data(), width, 0.0);
    const Index first_bin = ready(step.first);
    Index start = start_of(first_bin);
    if (in == nullptr) {
      if (start == seen()) return 0;
      close(seen() - start, out);
      return 1;
    }
    const auto accumulate = recursive_kernels(width).accumulate;
    Index written = 0;
    for (Index t = step.first; t < seen();) {
      const Index end = start_of(first_bin + written + 1);
      const Index frames = std::min(end, seen()) - t;
      accumulate(sum_.data(), in + (t - step.first) * width, frames, width);
      t += frames;
      if (t == end) {
        close(end - start, out + written * width);
        ++written;
      }
      start = end;
    }
    return written;
  }

  Index samples_, bins_;
  Buffer<double> sum_;
};

}  // namespace ee
