// The signal that the exact transform reads: a recording or its derivative, past its ends too.
#pragma once

#include <algorithm>
#include <stdexcept>
#include <vector>

#include "base/dispatch.hpp"
#include "base/view.hpp"
#include "exact/plan.hpp"

namespace ee {

// The samples of a recording from `origin` on.
struct Piece {
  View view;
  Index origin;
};

// A pass over part of a recording needs only the pieces around that part.
struct Signal {
  std::vector<Piece> pieces;
  bool differentiate;

  [[nodiscard]] Index channels() const { return pieces.front().view.channels(); }
};

template <class T>
class Reader {
 public:
  Reader(const Plan<T>& plan, const Signal& signal, Index longest)
      : plan_(plan), signal_(signal), raw_(static_cast<std::size_t>(longest + 2)) {}

  // The window's samples, not yet differentiated, if they lie in memory just so. Otherwise null.
  [[nodiscard]] const T* direct(Index channel, const Window& window) const {
    const Index reach = signal_.differentiate ? 1 : 0;
    const Index end = window.start + window.count;
    if (window.start < window.from || end > window.until) return nullptr;
    for (const auto& [view, origin] : signal_.pieces) {
      if (window.start - reach >= origin && end + reach <= origin + view.time.size) {
        return Port<T>(view, {channel, 1, 1}).direct(window.start - origin);
      }
    }
    return nullptr;
  }

  void read(Index channel, const Window& window, T* out) {
    const Index from = std::clamp<Index>(window.from - window.start, 0, window.count);
    const Index until = std::clamp<Index>(window.until - window.start, from, window.count);
    std::fill(out, out + from, T{0});
    std::fill(out + until, out + window.count, T{0});
    if (from == until) return;
    const Index start = window.start + from;
    const Index count = until - from;
    out += from;
    if (!signal_.differentiate) return continued(channel, start, count, out);

    // Only the outermost samples can lack a neighbour in memory.
    const Window inner = {start + 1, count - 2, window.from, window.until};
    const T* x = inner.count > 0 ? direct(channel, inner) : nullptr;
    if (x == nullptr) {
      continued(channel, start - 1, count + 2, raw_.data());
      flat_kernels<T>().derivative(raw_.data() + 1, 1, count, out);
      return;
    }
    flat_kernels<T>().derivative(x, 1, inner.count, out + 1);
    continued(channel, start - 1, 1, raw_.data());
    continued(channel, start + count, 1, raw_.data() + 1);
    out[0] = (x[0] - raw_[0]) * T{0.5};
    out[count - 1] = (raw_[1] - x[inner.count - 1]) * T{0.5};
  }

 private:
  // Past its ends the recording repeats, or else holds its first and last values.
  void continued(Index channel, Index start, Index count, T* out) const {
    const Index n = plan_.length;
    while (count > 0) {
      Index sample = start;
      if (!plan_.wrap) sample = std::clamp<Index>(start, 0, n - 1);
      while (sample < 0) sample += n;
      while (sample >= n) sample -= n;
      const auto holds = [=](const Piece& piece) {
        return sample >= piece.origin && sample < piece.origin + piece.view.time.size;
      };
      const auto piece = std::find_if(signal_.pieces.begin(), signal_.pieces.end(), holds);
      if (piece == signal_.pieces.end()) throw std::invalid_argument("a piece is missing");
      const bool held = !plan_.wrap && sample != start;
      const Index done = held ? 1 : std::min(count, piece->origin + piece->view.time.size - sample);
      Port<T>(piece->view, {channel, 1, 1}).read(sample - piece->origin, done, out);
      start += done;
      out += done;
      count -= done;
    }
  }

  const Plan<T>& plan_;
  const Signal& signal_;
  std::vector<T> raw_;
};

// Where the outputs from sample `origin` on go.
struct Output {
  View view;
  Index origin;
  Combine combine;
};

}  // namespace ee
