// IIR filters. They start, and restart after NaN or Inf, in the steady state of the next sample.
#pragma once

#include <algorithm>
#include <array>
#include <limits>
#include <stdexcept>
#include <vector>

#include "base/dispatch.hpp"
#include "stages/stage.hpp"

namespace ee {

// Rows of b0, b1, b2, 1, a1, a2.
using Sos = std::vector<std::array<double, 6>>;

class Cascade {
 public:
  Cascade(const Sos& sos, Index lanes)
      : lanes_(lanes), size_(2 * static_cast<Index>(sos.size()) * lanes), state_(size_) {
    for (const auto& [b0, b1, b2, a0, a1, a2] : sos) {
      const double gain = (b0 + b1 + b2) / (a0 + a1 + a2);
      sections_.push_back({b0, b1, b2, a1, a2, gain - b0, b2 - a2 * gain});
    }
  }

  void restart() { std::fill_n(state_.data(), size_, std::numeric_limits<double>::quiet_NaN()); }
  void visit(const StateVisitor<double>& visitor) { visitor(state_.data(), size_); }

  void forward(const double* in, Index frames, double* out) { run(in, frames, lanes_, out); }

  void backward(const double* in, Index frames, double* out) {
    const Index last = (frames - 1) * lanes_;
    if (frames > 0) run(in + last, frames, -lanes_, out + last);
  }

 private:
  void run(const double* in, Index frames, Index stride, double* out) {
    recursive_kernels(lanes_).filter(sections_.data(), static_cast<Index>(sections_.size()),
                                     state_.data(), in, frames, stride, out);
  }

  Index lanes_, size_;
  std::vector<Section> sections_;
  Buffer<double> state_;
};

class CausalStage final : public Stage<double> {
 public:
  CausalStage(const Layout& layout, const Sos& sos)
      : Stage(layout, {0, kForever, 1}), cascade_(sos, layout.lanes) {}

  void visit(const StateVisitor<double>& visitor) override { cascade_.visit(visitor); }

 private:
  Index process(const double* in, const Step& step, double* out) override {
    if (step.first == 0) cascade_.restart();
    cascade_.forward(in, step.frames, out);
    return step.frames;
  }

  Cascade cascade_;
};

// The backward half of a zero-phase filter, in bounded memory. Time is cut into spans on a fixed
// grid, and each is filtered from `settle` samples beyond its end, by when the filter has
// forgotten where it started. The grid makes the result independent of how the input arrives.
class BackwardStage final : public Stage<double> {
 public:
  BackwardStage(const Layout& layout, const Sos& sos, Index settle, bool prompt)
      : Stage(layout, {span_for(settle, prompt) + settle, 0, 1, span_for(settle, prompt)}),
        settle_(settle),
        span_(span_for(settle, prompt)),
        cascade_(sos, layout.lanes),
        ring_(2 * span_ * layout.lanes),
        discard_(layout.block * layout.lanes) {
    if (span_ - settle < layout.block) throw std::logic_error("a block would overrun the ring");
  }

  void visit(const StateVisitor<double>& visitor) override {
    visitor(ring_.data(), 2 * span_ * layout().lanes);
  }

  // Samples. Pickled streams hold the ring, so a change here needs a new format.
  static constexpr Index kUsualMargin = 8192;

  // At least a block longer than `settle`, so that the ring is read before it is overwritten.
  // A `prompt` stage does more work for less delay.
  static Index span_for(Index settle, bool prompt) {
    return settle + std::max<Index>(settle, prompt ? kLargestBlock : kUsualMargin);
  }

 private:
  [[nodiscard]] double* at(Index frame) const {
    return ring_.data() + frame % (2 * span_) * layout().lanes;
  }

  void filter_span(Index start) {
    cascade_.restart();
    for (Index end = std::min(start + span_ + settle_, seen()); end > start + span_;) {
      const Index frames = std::min(layout().block, end - start - span_);
      end -= frames;
      cascade_.backward(at(end), frames, discard_.data());
    }
    cascade_.backward(at(start), std::min(span_, seen() - start), at(start));
  }

  Index process(const double* in, const Step& step, double* out) override {
    const Index lanes = layout().lanes;
    if (in != nullptr) {
      split_at_wraps(span_, step.first, step.frames, [&](Index frame, Index done, Index count) {
        std::copy_n(in + done * lanes, count * lanes, at(frame));
      });
    }
    split_at_wraps(span_, step.first + step.skip - traits().delay, step.count(),
                   [&](Index frame, Index done, Index count) {
                     if (frame % span_ == 0) filter_span(frame);
                     std::copy_n(at(frame), count * lanes, out + done * lanes);
                   });
    return step.count();
  }

  Index settle_, span_;
  Cascade cascade_;
  Buffer<double> ring_, discard_;
};

}  // namespace ee
