// A FIR filter as a ladder: y = T0 s + S1 (T1 s + S2 (T2 s + ...)), where Tj is rung j's taps and
// Sj smooths by (1, 2, 1) at a spacing of 2^j. In this transposed form all taps read the one
// history of s, and the partial sums are only a cache that can be rebuilt from it.
#pragma once

#include <algorithm>
#include <array>
#include <cstdlib>
#include <map>
#include <vector>

#include "base/buffer.hpp"
#include "base/dispatch.hpp"
#include "stages/stage.hpp"

namespace ee {

struct FirSpec {
  std::vector<std::map<Index, double>> rungs;  // weight by lag; a negative lag looks ahead
  Index lookahead;
  Index memory;
};

template <class T>
class Ladder {
 public:
  Ladder(const FirSpec& spec, const Layout& layout) : lanes_(layout.lanes), block_(layout.block) {
    for (const auto& weights : spec.rungs) {
      Taps taps;
      for (const auto& [lag, weight] : weights) {
        const auto mirror = weights.find(-lag);
        const bool paired = lag != 0 && mirror != weights.end() && mirror->second == -weight;
        if (weight == 0 || (paired && lag < 0)) continue;
        (paired ? taps.pairs : taps.singles).push_back({static_cast<T>(weight), lag * lanes_});
      }
      const auto j = static_cast<Index>(taps_.size());
      taps_.push_back(taps);
      if (j > 0) sums_.emplace_back(lanes_, 2 * spacing(j), std::min(block_, longest_kept(j)));
    }
    shared_front_ = std::min(2 * block_, 2 * spacing(static_cast<Index>(taps_.size()))) * lanes_;
    shared_front_ = round_up(shared_front_, kCacheLine);
    shared_ = Buffer<T>(shared_front_ + block_ * lanes_);
  }

  // Filters `frames` frames from `signal` on, which must follow those of the last call.
  // `source` is where the stage's input lay, or null.
  void run(const T* signal, Index frames, Combine combine, T* out, const T* source) {
    if (!primed_) prime(signal);
    descend(signal, frames, 0, combine, out, source);
  }

  void forget() { primed_ = false; }

 private:
  struct Taps {
    std::vector<Tap<T>> pairs, singles;
  };

  static Index spacing(Index j) { return Index{1} << j; }
  // The most frames that are added to rung j's own line.
  static Index longest_kept(Index j) { return std::max<Index>(2 * spacing(j), 16); }
  // How far rung j's sum runs ahead of the output.
  static Index lead(Index j) { return 2 * spacing(j) - 2; }

  // What rungs 0 to 3 prefetch, and last what all others do. In a long array the next block follows
  // this one, and a rung has time for half of its input or output. These are numbers, because the
  // array may end before them.
  std::array<std::uintptr_t, 5> next_halves(const T* signal, const T* source, const T* out,
                                            Index frames) const {
    const auto bytes = static_cast<std::uintptr_t>(frames * lanes_) * sizeof(T);
    const auto cached = reinterpret_cast<std::uintptr_t>(signal);
    const auto beyond = [&](const T* block, std::uintptr_t offset) {
      return block == nullptr ? cached : reinterpret_cast<std::uintptr_t>(block) + bytes + offset;
    };
    return {beyond(out, bytes / 2), beyond(out, 0), beyond(source, bytes / 2), beyond(source, 0),
            cached};
  }

  // Computes rungs from the top down to `lowest`; rung 0 goes to `out`.
  void descend(const T* signal, Index frames, Index lowest, Combine combine, T* out,
               const T* source) {
    const auto prefetched = next_halves(signal, source, out, frames);
    T* shared = shared_.data() + shared_front_;
    const T* upper = nullptr;
    for (Index j = static_cast<Index>(taps_.size()) - 1; j >= lowest; --j) {
      const Taps& taps = taps_[static_cast<std::size_t>(j)];
      const Rung<T> rung = {
          taps.pairs.data(),       static_cast<Index>(taps.pairs.size()),
          taps.singles.data(),     static_cast<Index>(taps.singles.size()),
          spacing(j + 1) * lanes_, prefetched[static_cast<std::size_t>(std::min<Index>(j, 4))]};
      const Index n = frames * lanes_;
      if (j == 0) {
        kernel_(rung, signal, upper, n, combine, out);
        return;
      }
      // Long blocks share one buffer, which then stays in the L1 cache: each rung overwrites the
      // sums of the one above as it reads them. Short blocks would spend more on moving histories.
      DelayLine<T>& line = sums_[static_cast<std::size_t>(j - 1)];
      const Index history = line.history_size();
      const bool is_long = frames >= longest_kept(j);
      T* sum = is_long ? shared : line.append(frames);
      kernel_(rung, signal + lead(j) * lanes_, upper, n, Combine::quadrature, sum);
      if (is_long) {
        shared -= history;
        std::copy_n(line.history(), history, shared);
        std::copy_n(shared + n, history, line.history());
      }
      upper = sum - history / 2;
    }
  }

  // Rung j joins in 2 lead(j) frames before the first output, when the rung above has a full past.
  void prime(const T* signal) {
    for (auto j = static_cast<Index>(sums_.size()); j > 0; --j) {
      for (Index back = 2 * lead(j); back > 2 * lead(j - 1);) {
        const Index frames = std::min(block_, back - 2 * lead(j - 1));
        descend(signal - back * lanes_, frames, j, Combine::quadrature, nullptr, nullptr);
        back -= frames;
      }
    }
    primed_ = true;
  }

  Index lanes_;
  Index block_;
  std::vector<Taps> taps_;
  std::vector<DelayLine<T>> sums_;
  Buffer<T> shared_;
  Index shared_front_;  // room for the histories
  bool primed_ = false;
  decltype(FlatKernels<T>::rung) kernel_ = flat_kernels<T>().rung;
};

}  // namespace ee
