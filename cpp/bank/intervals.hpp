// Sums of one band's outputs over intervals of time.
#pragma once

#include <algorithm>
#include <vector>

#include "bank/bank.hpp"
#include "base/buffer.hpp"
#include "base/dispatch.hpp"

namespace ee {

// Each block keeps its own share of every interval that it meets, and the shares are added in
// order at the end. Threads then need no lock, and change no bit.
class IntervalSums {
 public:
  IntervalSums(const std::vector<Index>& edges, Index channels, Index hop)
      : edges_(edges),
        hop_(hop),
        intervals_(static_cast<Index>(edges.size()) - 1),
        slots_(intervals_ + ceil_div(edges.back(), hop)),
        shares_(channels * slots_) {}

  // Adds the outputs from `first` on, which must lie within one block.
  template <class T>
  void add(Index channel, Index first, const T* values, Index count) const {
    double* shares = shares_.data() + channel * slots_ + first / hop_;
    for (Index k = interval_of(first), done = 0; done < count; ++k) {
      const Index some = std::min(count - done, edge(k + 1) - first - done);
      shares[k] += flat_kernels<T>().sum(values + done, some);
      done += some;
    }
  }

  void write(const View& out) const {
    std::vector<double> sums(static_cast<std::size_t>(intervals_));
    for (Index channel = 0; channel < out.channels(); ++channel) {
      for (Index k = 0; k < intervals_; ++k) {
        double sum = 0;
        for (Index block = edge(k) / hop_; block * hop_ < edge(k + 1); ++block) {
          sum += shares_.data()[channel * slots_ + block + k];
        }
        sums[static_cast<std::size_t>(k)] = sum;
      }
      Port<double>(out, {channel, 1, 1}).write(sums.data(), 0, intervals_);
    }
  }

 private:
  [[nodiscard]] Index edge(Index k) const { return edges_[static_cast<std::size_t>(k)]; }
  [[nodiscard]] Index interval_of(Index output) const {
    return std::upper_bound(edges_.begin(), edges_.end(), output) - edges_.begin() - 1;
  }

  const std::vector<Index>& edges_;
  Index hop_, intervals_, slots_;
  Buffer<double> shares_;  // that of block b in interval k is in slot b + k
};

}  // namespace ee
