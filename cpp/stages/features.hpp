// Features over windows, and a linear decision on several of them.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <memory>
#include <utility>
#include <vector>

#include "base/dispatch.hpp"
#include "stages/chain.hpp"

namespace ee {

// Windows start every quarter of their length, and each gives one number. A sample's feature is the
// mean over the windows that hold it. As in the published detector, the last that fits is unused.
class WindowedStage final : public Stage<double> {
 public:
  WindowedStage(const Layout& layout, Summary how, Index length,
                std::shared_ptr<const std::vector<double>> table)
      : Stage(layout, {length + length / kOverlapping - 1, kForever, 1}),
        how_(how),
        length_(length),
        hop_(length / kOverlapping),
        table_(std::move(table)),
        line_(layout.lanes, traits().delay, layout.block),
        values_((kOverlapping + 1) * layout.lanes),
        halves_(how == Summary::median ? 3 * (length / 2) * layout.lanes : 0) {}

  void seek(Index seen) override {
    Stage::seek(seen);
    sorted_at_.fill(-1);
  }

  void visit(const StateVisitor<double>& visitor) override {
    visitor(line_.history(), line_.history_size());
    visitor(values_.data(), (kOverlapping + 1) * layout().lanes);
  }

 private:
  static constexpr Index kOverlapping = 4;  // windows that hold a sample

  // Those windows' numbers, and then their mean.
  [[nodiscard]] double* value(Index row) const { return values_.data() + row * layout().lanes; }

  // The half window from hop k on. It serves two windows, so the last three are kept.
  const double* sorted(Index k, const double* x) {
    double* half = halves_.data() + k % 3 * (length_ / 2) * layout().lanes;
    if (std::exchange(sorted_at_[static_cast<std::size_t>(k % 3)], k) != k) {
      kernels().features.sort_half(x, length_ / 2, half);
    }
    return half;
  }

  void summarise(Index k, const double* x) {
    if (how_ != Summary::median) {
      kernels().features.summarise(how_, table_->data(), x, length_, value(k % kOverlapping));
      return;
    }
    const double* first = sorted(k, x);
    const double* second = sorted(k + 2, x + length_ / 2 * layout().lanes);
    kernels().features.median(first, second, length_ / 2, value(k % kOverlapping));
  }

  void start_window(Index k, const double* x) {
    const Index usable = std::max<Index>(seen() - length_, 0) / hop_;
    if (k < usable) summarise(k, x);
    const Index first = std::max<Index>(k + 1 - kOverlapping, 0);
    const Index last = std::min(k + 1, usable);
    for (Index lane = 0; lane < layout().lanes; ++lane) {
      double sum = last > first ? 0 : std::numeric_limits<double>::quiet_NaN();
      for (Index j = first; j < last; ++j) sum += value(j % kOverlapping)[lane];
      value(kOverlapping)[lane] = sum / static_cast<double>(std::max<Index>(last - first, 1));
    }
  }

  Index process(const double* in, const Step& step, double* out) override {
    const Index lanes = layout().lanes;
    double* newest = line_.append(step.frames);
    if (in != nullptr) std::copy_n(in, step.frames * lanes, newest);
    const Index first = step.first + step.skip - traits().delay;
    split_at_wraps(hop_, first, step.count(), [&](Index n, Index done, Index count) {
      if (n % hop_ == 0) start_window(n / hop_, newest + (n - step.first) * lanes);
      flat_kernels<double>().copy(value(kOverlapping), 0, count, lanes, out + done * lanes, lanes);
    });
    return step.count();
  }

  Summary how_;
  Index length_, hop_;
  std::shared_ptr<const std::vector<double>> table_;
  DelayLine<double> line_;
  Buffer<double> values_, halves_;
  std::array<Index, 3> sorted_at_ = {-1, -1, -1};
};

// One term of a decision: stages that give a feature for each input frame, after their delay.
struct Term {
  std::unique_ptr<Chain<double>> chain;
  double weight;
  bool logarithm;
};

// bias + the sum of the terms. They see 0 for a missing sample, and the output is missing there and
// within `unscored` frames of either end. The quicker terms read the input later, so that only the
// input has to wait.
class DecisionStage final : public Stage<double> {
 public:
  DecisionStage(const Layout& layout, std::vector<Term> terms, double bias, Index unscored)
      : Stage(layout, {std::max(slowest(terms), unscored), kForever, 1}),
        terms_(std::move(terms)),
        bias_(bias),
        unscored_(unscored),
        ring_frames_(traits().delay + kLargestBlock),
        ring_(ring_frames_ * layout.lanes),
        clean_(layout.block * layout.lanes),
        made_(layout.block * layout.lanes) {}

  void seek(Index seen) override {
    Stage::seek(seen);
    for (const Term& term : terms_) term.chain->seek(due(term, seen));
  }

  void visit(const StateVisitor<double>& visitor) override {
    for (const Term& term : terms_) term.chain->visit(visitor);
    visitor(ring_.data(), ring_frames_ * layout().lanes);
  }

 private:
  static Index slowest(const std::vector<Term>& terms) {
    Index delay = 0;
    for (const Term& term : terms) delay = std::max(delay, term.chain->traits().delay);
    return delay;
  }

  // How many frames a term has had once this stage has had `fed`.
  [[nodiscard]] Index due(const Term& term, Index fed) const {
    return std::max<Index>(fed - traits().delay + term.chain->traits().delay, 0);
  }

  [[nodiscard]] double* at(Index frame) const {
    return ring_.data() + frame % ring_frames_ * layout().lanes;
  }

  void add(const Term& term, const Step& step, double* out) {
    const Index lanes = layout().lanes;
    const Index first = due(term, step.first);
    const Index frames = due(term, step.first + step.frames) - first;
    const Index real = std::clamp<Index>(seen() - first, 0, frames);
    split_at_wraps(ring_frames_, first, real, [&](Index frame, Index done, Index count) {
      kernels().features.zero_missing(at(frame), count, clean_.data() + done * lanes);
    });
    const Index early = term.chain->push(clean_.data(), real, made_.data());
    term.chain->push(nullptr, frames - real, made_.data() + early * lanes);
    kernels().features.add_term(made_.data(), step.count(), term.weight, term.logarithm, out);
  }

  Index process(const double* in, const Step& step, double* out) override {
    const Index lanes = layout().lanes;
    split_at_wraps(ring_frames_, step.first, in != nullptr ? step.frames : 0,
                   [&](Index frame, Index done, Index count) {
                     std::copy_n(in + done * lanes, count * lanes, at(frame));
                   });
    const Index first = step.first + step.skip - traits().delay;
    split_at_wraps(ring_frames_, first, step.count(), [&](Index frame, Index done, Index count) {
      const double* x = at(frame);  // 0 * x is NaN for a missing sample, and 0 otherwise
      for (Index i = 0; i < count * lanes; ++i) out[done * lanes + i] = bias_ + 0 * x[i];
    });
    for (const Term& term : terms_) add(term, step, out);
    for (Index n = first; n < first + step.count(); ++n) {
      if (n >= unscored_ && n < seen() - unscored_) continue;
      std::fill_n(out + (n - first) * lanes, lanes, std::numeric_limits<double>::quiet_NaN());
    }
    return step.count();
  }

  std::vector<Term> terms_;
  double bias_;
  Index unscored_, ring_frames_;
  Buffer<double> ring_, clean_, made_;
};

}  // namespace ee
