// The stages of amplitude and frequency estimation that keep more than a stencil.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <memory>
#include <utility>
#include <vector>

#include "base/dispatch.hpp"
#include "stages/stage.hpp"
#include "stages/tone_fit.hpp"

namespace ee {

constexpr double kUndefined = std::numeric_limits<double>::quiet_NaN();

// Runs the LMS tracker. A lane starts, and starts again after a gap, from a sine fitted to
// `window` samples: the coming ones if it may look ahead, otherwise those just past.
class TrackerStage final : public Stage<double> {
 public:
  TrackerStage(const Layout& layout, const Tracking& tracking, Index window, bool look_ahead)
      : Stage(layout, {look_ahead ? window : 1, kForever, 2}),
        tracking_(tracking),
        limits_{std::cos(tracking.lowest), std::cos(tracking.highest),
                look_ahead ? 0 : static_cast<double>(window - 2),
                look_ahead ? window / 4 : -window / 4},
        window_(window),
        look_ahead_(look_ahead),
        line_(layout.lanes, window + 1, layout.block),
        state_(kTrackerRows * layout.lanes) {}

  void visit(const StateVisitor<double>& visitor) override {
    visitor(line_.history(), line_.history_size());
    visitor(state_.data(), kTrackerRows * layout().lanes);
  }

 private:
  static constexpr std::size_t kFewestToFit = 8;

  [[nodiscard]] double& state(Index row, Index lane) const {
    return state_.data()[row * layout().lanes + lane];
  }

  Index process(const double* in, const Step& step, double* out) override {
    const Index lanes = layout().lanes;
    if (step.first == 0) {
      line_.fill(kUndefined);
      std::fill_n(state_.data(), kTrackerRows * lanes, 0.0);
      std::fill_n(&state(kCosine, 0), lanes, kUndefined);
    }
    double* newest = line_.append(step.frames);
    if (in != nullptr) {
      std::copy_n(in, step.frames * lanes, newest);
    } else {
      std::fill_n(newest, step.frames * lanes, kUndefined);
    }

    for (Index t = step.skip; t < step.frames;) {
      const auto centre = [&] { return newest + (t - traits().delay) * lanes; };
      unsigned starting = 0;
      t += kernels().amfm.track(tracking_, limits_, state_.data(), centre(), step.frames - t,
                                out + (t - step.skip) * 2 * lanes, &starting);
      for (Index lane = 0; lane < lanes; ++lane) {
        if ((starting >> lane & 1U) != 0) start(lane, centre() + lane);
      }
    }
    return step.count();
  }

  void start(Index lane, const double* centre) {
    const Index lanes = layout().lanes;
    const Index first = look_ahead_ ? -1 : 2 - window_;
    std::vector<double> x;
    double sum_of_squares = 0;
    for (Index i = first; i < first + window_ && std::isfinite(centre[i * lanes]); ++i) {
      x.push_back(centre[i * lanes]);
      sum_of_squares += x.back() * x.back();
    }
    if (x.size() < kFewestToFit || !std::isnormal(sum_of_squares)) {
      state(kValidRun, lane) = -static_cast<double>(x.size()) / 2 - 1;  // try again later
      return;
    }
    const Tone tone = fit_tone(x, tracking_.lowest, tracking_.highest);
    const double phase = std::atan2(tone.cosine, tone.sine) - tone.w * static_cast<double>(first);
    const double power = sum_of_squares / static_cast<double>(x.size());
    state(kCosine, lane) = std::cos(tone.w);
    state(kPower, lane) = std::max(power, centre[0] * centre[0] * 2 * tracking_.step);
    state(kReferenceCos, lane) = std::cos(phase);
    state(kReferenceSin, lane) = std::sin(phase);
    state(kLogAmplitude, lane) = state(kLevel, lane) = std::log(2 * power) / 2;
    state(kCancelWeight, lane) = 1;
  }

  Tracking tracking_;
  TrackerLimits limits_;
  Index window_;
  bool look_ahead_;
  DelayLine<double> line_;
  Buffer<double> state_;
};

// Wraps an estimator. Where its input has been constant for `length` samples, a filter still rings
// and a tracker still holds its last value; this gives an amplitude of 0 and no frequency instead.
class SilenceStage final : public Stage<double> {
 public:
  SilenceStage(const Layout& layout, std::unique_ptr<Stage<double>> inner, Index length)
      : Stage(layout, {inner->traits().delay, kForever, inner->traits().planes}),
        inner_(std::move(inner)),
        length_(static_cast<double>(length)),
        ring_frames_(traits().delay + layout.block),
        state_((2 + ring_frames_) * layout.lanes) {}

  void seek(Index seen) override {
    Stage::seek(seen);
    inner_->seek(seen);
  }

  void visit(const StateVisitor<double>& visitor) override {
    inner_->visit(visitor);
    visitor(state_.data(), 2 * layout().lanes);
    // In order of time, since the ring's size depends on the instruction set.
    for (Index n = seen() - traits().delay; n < seen(); ++n) {
      visitor(repeats(n + ring_frames_), layout().lanes);
    }
  }

 private:
  [[nodiscard]] double* repeats(Index frame) const {
    return state_.data() + (2 + frame % ring_frames_) * layout().lanes;
  }

  Index process(const double* in, const Step& step, double* out) override {
    const Index lanes = layout().lanes;
    const Index planes = traits().planes;
    if (step.first == 0) {  // a recording that starts flat is silent from its third sample
      std::copy_n(in, lanes, state_.data());
      std::fill_n(state_.data() + lanes, lanes, length_ - 3);
    }
    if (in != nullptr) {
      split_at_wraps(
          ring_frames_, step.first, step.frames, [&](Index frame, Index done, Index count) {
            kernels().amfm.count_repeats(state_.data(), in + done * lanes, count, repeats(frame));
          });
    }
    const Index written = inner_->push(in, step.frames, out);
    split_at_wraps(ring_frames_, step.first + step.skip - traits().delay, written,
                   [&](Index frame, Index done, Index count) {
                     kernels().amfm.silence(repeats(frame), length_, count, planes,
                                            out + done * planes * lanes);
                   });
    return written;
  }

  std::unique_ptr<Stage<double>> inner_;
  double length_;
  Index ring_frames_;
  Buffer<double> state_;
};

}  // namespace ee
