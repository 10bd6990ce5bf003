// Drives one chain over a group of channels, block by block.
#pragma once

#include <algorithm>
#include <memory>
#include <stdexcept>

#include "base/parallel.hpp"
#include "base/view.hpp"
#include "engine/recipe.hpp"

namespace ee {

// Where a chain's outputs go: the next belongs at `position`, and only [begin, end) is kept.
template <class T>
struct Destination {
  Port<T> port;
  Index position, begin, end;
};

template <class T>
class Runner {
 public:
  Runner(const Recipe& recipe, Index lanes, bool bypass_cache = false)
      : block_(std::max<Index>(kBlockBytes / (lanes * static_cast<Index>(sizeof(T))), kMinBlock)),
        chain_(recipe.build<T>(lanes, block_, bypass_cache)),
        in_(block_ * chain_->layout().width()),
        out_(block_ * lanes * chain_->traits().planes) {}

  [[nodiscard]] Chain<T>& chain() const { return *chain_; }

  void feed(const Port<T>& source, Index begin, Index end, Destination<T>& to, Team& team) {
    for (Index t = begin; t < end; t += block_) {
      const Index frames = std::min(block_, end - t);
      const T* in = source.direct(t);
      if (in == nullptr) {
        source.read(t, frames, in_.data());
        in = in_.data();
      }
      push(in, frames, to, team);
    }
  }

  void finish(Destination<T>& to, Team& team) {
    if (chain_->seen() > 0) pad(chain_->padding_left(), to, team);
  }

  // Some of the padding that ends the input.
  void pad(Index frames, Destination<T>& to, Team& team) {
    for (Index t = 0; t < frames; t += block_)
      push(nullptr, std::min(block_, frames - t), to, team);
  }

 private:
  // With the histories, a block or two of this size fill a 32 KiB L1 cache.
  static constexpr Index kBlockBytes = 12288;
  static constexpr Index kMinBlock = 16;
  static constexpr Index kBlocksPerCheck = 16;

  void push(const T* in, Index frames, Destination<T>& to, Team& team) {
    if (++blocks_ % kBlocksPerCheck == 0) team.check();
    const bool all_kept = to.position >= to.begin && to.position + frames <= to.end;
    if (T* out = all_kept ? to.port.direct(to.position) : nullptr) {
      to.position += chain_->push(in, frames, out);
      return;
    }
    const Index count = chain_->push(in, frames, out_.data());
    const Index first = std::max(to.position, to.begin);
    const Index last = std::min(to.position + count, to.end);
    const Index width = chain_->layout().lanes * chain_->traits().planes;
    if (first < last)
      to.port.write(out_.data() + (first - to.position) * width, first, last - first);
    to.position += count;
  }

  Index block_;
  std::unique_ptr<Chain<T>> chain_;
  Buffer<T> in_, out_;
  Index blocks_ = 0;
};

// Throws unless `view` has this shape.
inline void require_shape(const View& view, Index planes, Index channels, Index samples) {
  if (view.planes.size != planes || view.channels() != channels || view.time.size != samples) {
    throw std::invalid_argument("an array does not have the shape that the stages need");
  }
}

}  // namespace ee
