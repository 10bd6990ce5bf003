// The one interface behind whole arrays, live streams and files.
#pragma once

#include <algorithm>
#include <functional>
#include <limits>

#include "base/buffer.hpp"
#include "kernels/api.hpp"

namespace ee {

// A frame is `planes` rows of `lanes` values: a complex signal has two planes.
struct Layout {
  Index lanes;
  Index planes;
  Index block;                // the most frames in one call
  bool bypass_cache = false;  // the output goes straight to an array far larger than the cache

  [[nodiscard]] Index width() const { return lanes * planes; }
};

// One call to a stage. Frame i fed gives output i - delay, so the first `delay` give none.
struct Step {
  Index first;   // frames fed before this call, padding included
  Index frames;  // frames fed now
  Index skip;    // how many of them give no output

  [[nodiscard]] Index count() const { return frames - skip; }
};

// Shown each part of a stage's state, as whole rows of lanes, to save or restore it.
template <class T>
using StateVisitor = std::function<void(T* values, Index size)>;

// The most frames in a block of two lanes or more, on any instruction set; see Runner.
constexpr Index kLargestBlock = 768;

// The memory of a recursion. Two of these can be added without overflow.
constexpr Index kForever = std::numeric_limits<Index>::max() / 4;

// Every output is the same to the bit however the input is cut into calls.
template <class T>
class Stage {
 public:
  struct Traits {
    Index delay;       // output n is ready once input n + delay has come
    Index memory;      // how far back an output reaches, or kForever
    Index planes;      // of the output
    Index period = 1;  // rounding depends on the sample's index modulo this
  };

  Stage(const Layout& layout, const Traits& traits) : layout_(layout), traits_(traits) {}
  Stage(const Stage&) = delete;
  Stage& operator=(const Stage&) = delete;
  virtual ~Stage() = default;

  // Feeds frames and returns how many it wrote. The input ends with `delay` frames of padding,
  // fed as in == nullptr, which each stage makes up by its own rule.
  Index push(const T* in, Index frames, T* out) {
    if (frames == 0) return 0;
    const Step step = {fed_, frames, std::clamp<Index>(traits_.delay - fed_, 0, frames)};
    fed_ += frames;
    if (in != nullptr) seen_ = fed_;
    return process(in, step, out);
  }

  // Sets the position. At 0 the stage starts afresh; elsewhere visit() has to supply the state.
  virtual void seek(Index seen) { fed_ = seen_ = seen; }
  virtual void visit(const StateVisitor<T>& visitor) = 0;

  // The number of outputs after `seen` inputs, and after those and the padding.
  [[nodiscard]] virtual Index ready(Index seen) const {
    return std::max<Index>(seen - traits_.delay, 0);
  }
  [[nodiscard]] virtual Index total(Index seen) const { return seen; }

  [[nodiscard]] const Layout& layout() const { return layout_; }
  [[nodiscard]] const Traits& traits() const { return traits_; }
  [[nodiscard]] Index seen() const { return seen_; }
  [[nodiscard]] Index padding_left() const { return seen_ + traits_.delay - fed_; }

 private:
  virtual Index process(const T* in, const Step& step, T* out) = 0;

  Layout layout_;
  Traits traits_;
  Index fed_ = 0;
  Index seen_ = 0;
};

}  // namespace ee
