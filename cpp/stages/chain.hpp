// Stages fused block by block, so that what passes between them stays in the cache.
#pragma once

#include <algorithm>
#include <array>
#include <memory>
#include <numeric>
#include <utility>
#include <vector>

#include "stages/stage.hpp"

namespace ee {

template <class T>
using Stages = std::vector<std::unique_ptr<Stage<T>>>;

template <class T>
class Chain final : public Stage<T> {
 public:
  Chain(const Layout& layout, Stages<T> stages)
      : Stage<T>(layout, joint_traits(layout, stages)), stages_(std::move(stages)) {
    Index planes = 0;
    for (std::size_t i = 1; i < stages_.size(); ++i) {
      planes = std::max(planes, stages_[i]->layout().planes);
    }
    for (Buffer<T>& buffer : between_) buffer = Buffer<T>(planes * layout.lanes * layout.block);
  }

  void seek(Index seen) override {
    Stage<T>::seek(seen);
    for (auto& stage : stages_) {
      stage->seek(seen);
      seen = stage->ready(seen);
    }
  }

  void visit(const StateVisitor<T>& visitor) override {
    for (auto& stage : stages_) stage->visit(visitor);
  }

  [[nodiscard]] Index ready(Index seen) const override {
    for (const auto& stage : stages_) seen = stage->ready(seen);
    return seen;
  }

  [[nodiscard]] Index total(Index seen) const override {
    for (const auto& stage : stages_) seen = stage->total(seen);
    return seen;
  }

 private:
  static typename Stage<T>::Traits joint_traits(const Layout& layout, const Stages<T>& stages) {
    typename Stage<T>::Traits joint = {0, 0, layout.planes};
    for (const auto& stage : stages) {
      joint.delay += stage->traits().delay;
      joint.memory = std::min(joint.memory + stage->traits().memory, kForever);
      joint.planes = stage->traits().planes;
      joint.period = std::lcm(joint.period, stage->traits().period);
    }
    return joint;
  }

  Index process(const T* in, const Step& step, T* out) override {
    if (in != nullptr && stages_.empty()) {
      std::copy_n(in, step.frames * this->layout().width(), out);
      return step.frames;
    }
    if (in != nullptr) return push_from(0, in, step.frames, out);

    // A stage is padded only once those before it have given all their output.
    const Index width = this->traits().planes * this->layout().lanes;
    Index left = step.frames;
    Index written = 0;
    for (std::size_t i = 0; i < stages_.size(); ++i) {
      const Index frames = std::min(left, stages_[i]->padding_left());
      written += push_from(i, nullptr, frames, out + written * width);
      left -= frames;
    }
    return written;
  }

  Index push_from(std::size_t first, const T* in, Index frames, T* out) {
    for (std::size_t i = first; i < stages_.size(); ++i) {
      T* to = i + 1 == stages_.size() ? out : between_[i % 2].data();
      frames = stages_[i]->push(in, frames, to);
      in = to;
    }
    return frames;
  }

  Stages<T> stages_;
  std::array<Buffer<T>, 2> between_;
};

}  // namespace ee
