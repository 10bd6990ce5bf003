// A recipe applied to chunks as they come. Not thread-safe: the owner holds a lock.
#pragma once

#include <memory>
#include <vector>

#include "base/parallel.hpp"
#include "base/view.hpp"
#include "engine/recipe.hpp"

namespace ee {

class Stream {
 public:
  // `single` asks for float32 arithmetic, which lanewise recipes do not use.
  static std::unique_ptr<Stream> create(const Recipe& recipe, Index channels, bool single);

  Stream() = default;
  Stream(const Stream&) = delete;
  Stream& operator=(const Stream&) = delete;
  virtual ~Stream() = default;

  [[nodiscard]] virtual Index channels() const = 0;
  [[nodiscard]] virtual Index delay() const = 0;
  [[nodiscard]] virtual Index seen() const = 0;
  // The outputs that process() gives for `frames` more inputs, and that flush() gives.
  [[nodiscard]] virtual Index ready(Index frames) const = 0;
  [[nodiscard]] virtual Index ready_after(Index seen) const = 0;  // in all, from the start
  [[nodiscard]] virtual Index held() const = 0;

  virtual void process(const View& in, const View& out, Team& team) = 0;
  virtual void flush(const View& out, Team& team) = 0;  // and reset
  virtual void reset() = 0;

  // The state as a (channel, value) matrix, which does not depend on the instruction set.
  virtual std::vector<double> save() = 0;
  virtual void restore(Index seen, const double* state, Index size) = 0;
};

}  // namespace ee
