// Stages whose output depends on a few neighbouring inputs.
#pragma once

#include <algorithm>
#include <functional>
#include <utility>

#include "base/buffer.hpp"
#include "stages/stage.hpp"

namespace ee {

// Gives each new frame its `history` predecessors. Only the seam between calls is copied; the
// rest is read where it lies.
template <class T>
class Seam {
 public:
  Seam(Index width, Index history, Index block)
      : width_(width), history_(history), line_(width, history, std::min(block, history + 1)) {}

  // Calls use(newest, offset, count) for runs that cover the frames of `in` from `skip` on.
  template <class Use>
  void feed(const T* in, Index frames, Index skip, Use use) {
    const Index copied = std::min(frames, history_);
    T* seam = line_.append(copied);
    std::copy_n(in, copied * width_, seam);
    if (skip < copied) use(seam + skip * width_, skip, copied - skip);
    const Index from = std::max(skip, copied);
    if (from < frames) use(in + from * width_, from, frames - from);
    if (frames > copied) {
      std::copy_n(in + (frames - history_) * width_, history_ * width_, line_.history());
    }
  }

  DelayLine<T>& line() { return line_; }

 private:
  Index width_, history_;
  DelayLine<T> line_;
};

// The output is `edge` where the stencil leaves the recording.
template <class T>
class StencilStage final : public Stage<T> {
 public:
  // kernel(centre, frames, out)
  using Kernel = std::function<void(const T*, Index, T*)>;

  StencilStage(const Layout& layout, Index past, Index future, Index planes, T edge, Kernel kernel)
      : Stage<T>(layout, {future, past, planes}),
        edge_(edge),
        kernel_(std::move(kernel)),
        seam_(layout.width(), past + future, layout.block) {}

  void visit(const StateVisitor<T>& visitor) override {
    visitor(seam_.line().history(), seam_.line().history_size());
  }

 private:
  Index process(const T* in, const Step& step, T* out) override {
    const auto& traits = this->traits();
    const Index out_width = traits.planes * this->layout().lanes;
    const Index incomplete =
        in == nullptr
            ? step.frames
            : std::clamp<Index>(traits.delay + traits.memory - step.first, 0, step.frames);
    std::fill_n(out, (incomplete - step.skip) * out_width, edge_);
    if (in != nullptr) {
      seam_.feed(in, step.frames, incomplete, [&](const T* newest, Index offset, Index count) {
        kernel_(newest - traits.delay * this->layout().width(), count,
                out + (offset - step.skip) * out_width);
      });
    }
    return step.count();
  }

  T edge_;
  Kernel kernel_;
  Seam<T> seam_;
};

}  // namespace ee
