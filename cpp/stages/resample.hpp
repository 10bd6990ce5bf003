// Changes of rate by a bank of FIR filters. Outside the recording its end values are held.
#pragma once

#include <algorithm>
#include <memory>
#include <utility>
#include <vector>

#include "base/dispatch.hpp"
#include "stages/stage.hpp"

namespace ee {

// Output n lies at input n * inputs / outputs. Its taps end `lookahead` samples after the input at
// or before that place, and are the row of the bank for the fraction that is left.
struct Resampling {
  Index inputs, outputs, lookahead, taps;
  std::vector<double> bank;
};

// The rate must not rise: a stage writes no more frames than it is fed.
class ResampleStage final : public Stage<double> {
 public:
  ResampleStage(const Layout& layout, std::shared_ptr<const Resampling> spec)
      : Stage(layout, {spec->lookahead, kForever, 1}),
        spec_(std::move(spec)),
        line_(layout.lanes, spec_->taps, layout.block),
        used_(used_taps(*spec_)) {}

  void visit(const StateVisitor<double>& visitor) override {
    visitor(line_.history(), line_.history_size());
  }

  [[nodiscard]] Index ready(Index seen) const override {
    return total(std::max<Index>(seen - spec_->lookahead, 0));
  }
  [[nodiscard]] Index total(Index seen) const override {
    return ceil_div(seen * spec_->outputs, spec_->inputs);
  }

 private:
  // Zeros at the end of a single filter only delay it, and need no multiplying. The count stays a
  // multiple of four, so that the kernel's four partial sums round as with the zeros.
  static Index used_taps(const Resampling& spec) {
    const auto last =
        std::find_if(spec.bank.rbegin(), spec.bank.rend(), [](double w) { return w != 0; });
    return std::min(round_up(spec.bank.rend() - last, 4), spec.taps);
  }

  Index process(const double* in, const Step& step, double* out) override {
    const auto& [inputs, outputs, lookahead, taps, bank] = *spec_;
    const Index lanes = layout().lanes;
    if (step.first == 0) line_.fill(in);
    double* newest = in != nullptr ? line_.append(step.frames) : line_.hold(step.frames);
    if (in != nullptr) std::copy_n(in, step.frames * lanes, newest);

    const Index first = ready(step.first);
    const Index count = ready(step.first + step.frames) - first;
    const Index rows = static_cast<Index>(bank.size()) / taps;
    const auto dot = kernels().features.dot;
    Index place = first * inputs / outputs + lookahead - step.first + 1 - taps;
    Index fraction = first * inputs % outputs;
    const Index whole_step = inputs / outputs;
    const Index part_step = inputs % outputs;
    for (Index n = 0; n < count; ++n) {
      const Index row = rows == outputs ? fraction : fraction * rows / outputs;
      dot(bank.data() + row * taps, used_, newest + place * lanes, out + n * lanes);
      fraction += part_step;
      place += whole_step;
      if (fraction >= outputs) {
        fraction -= outputs;
        ++place;
      }
    }
    return count;
  }

  std::shared_ptr<const Resampling> spec_;
  DelayLine<double> line_;
  Index used_;
};

}  // namespace ee
