// Recordings that fit the cache whole, and so need one pass. Both ways return false at NaN or Inf.
#pragma once

#include <algorithm>
#include <array>

#include "exact/spreader.hpp"

namespace ee {

// The shortest, by convolution with the transform's own impulse response.
template <class T>
bool convolve(const Plan<T>& plan, const Signal& signal, Index first, Index last,
              const Output& out) {
  constexpr Index kMost = Plan<T>::kLongestDirect;
  const Index n = plan.length;
  const Index reach = plan.taps.empty() ? 0 : plan.taps.front().offset;
  const Index whole = round_up(n, vector_lanes<T>());
  const Window window = {-reach, whole + 2 * reach, plan.wrap ? -reach : 0,
                         plan.wrap ? n + reach : n};
  const Rung<T> rung = {
      plan.taps.data(), static_cast<Index>(plan.taps.size()), nullptr, 0, whole, 0};
  Reader<T> reader(plan, signal, window.count);
  std::array<T, 3 * kMost> line;
  std::array<T, 2 * kMost> made;
  const T* x = line.data() + reach;
  for (Index channel = first; channel < last; ++channel) {
    reader.read(channel, window, line.data());
    if (flat_kernels<T>().first_non_finite(x, n) < n) return false;
    flat_kernels<T>().rung(rung, x, nullptr, whole, out.combine, made.data());
    for (Index i = n - 1; i >= 0 && out.combine == Combine::quadrature; --i) {
      made.data()[2 * i + 1] = made.data()[i];
      made.data()[2 * i] = x[i];
    }
    if (signal.differentiate) made[0] = made.data()[n - 1] = 0;
    Port<T>(out.view, {channel, 1, 1}).write(made.data(), 0, n);
  }
  return true;
}

// The tiles are single leaves, and each row of lanes holds a channel.
template <class T>
class Epochs {
 public:
  Epochs(const Plan<T>& plan, const Signal& signal)
      : plan_(plan),
        signal_(signal),
        leaves_(round_up(plan.tiles, 2)),
        row_size_((leaves_ + kMargins) * plan.tile),
        reader_(plan, signal, row_size_),
        spreader_(plan),
        rows_(lanes_ / 2 * row_size_),
        points_((leaves_ + 2 + kMargins) * leaf_) {}

  bool solve(Index first, const Output& out) {
    const Index channels = std::min(lanes_ / 2, signal_.channels() - first);
    const Index n = plan_.length;
    for (Index r = 0; r < channels; ++r) {
      reader_.read(first + r, {0, leaves_ * plan_.tile, 0, n}, row(r));
      if (!plan_.wrap) continue;
      T* margins = row(r) + leaves_ * plan_.tile;
      copy_margin(row(r), 0, margins);
      copy_margin(row(r), 2, margins);
    }
    T* points = points_.data() + leaf_;
    gather(0, leaves_, points, spreader_.moments(0));
    if (plan_.wrap) {
      T* margins = points + (leaves_ + 1) * leaf_;
      gather(leaves_, kMargins, margins, spreader_.moments(plan_.tiles));
      T* last = points + (plan_.tiles - 1) * leaf_;
      std::copy_n(margins + leaf_, leaf_, points - leaf_);
      for (Index i = 0; i < leaf_; ++i) last[i] += margins[2 * leaf_ + i];
      std::copy_n(margins + 3 * leaf_, leaf_, last + leaf_);
    }
    const T* fields = spreader_.fields();
    // Every sample reaches the field of the first leaf or that of the last.
    const Index box = Plan<T>::kOrder * lanes_;
    for (const T* field : {fields, fields + (plan_.tiles - 1) * box}) {
      if (flat_kernels<T>().first_non_finite(field, lanes_) < lanes_) return false;
    }
    finish(first, channels, points, fields, out);
    return true;
  }

 private:
  static constexpr Index kMargins = Spreader<T>::kMargins;

  [[nodiscard]] T* row(Index r) const { return rows_.data() + r * row_size_; }

  void copy_margin(const T* samples, Index slot, T* margins) const {
    const Window window = plan_.slot(plan_.tiles + slot);
    const Index repeat = window.from < 0 ? -plan_.length : plan_.length;
    std::copy(samples + (window.from - repeat), samples + (window.until - repeat),
              margins + slot * plan_.tile + (window.from - window.start));
  }

  void gather(Index first, Index leaves, T* points, T* moments) const {
    std::array<const T*, kMaxRows> rows{};
    for (Index r = 0; r < lanes_ / 2; ++r) rows.data()[r] = row(r) + first * plan_.tile;
    kernel_.gather(weights_, rows.data(), 0, leaves, points, moments);
  }

  // Whole pairs of leaves go straight to the output if it allows, and the rest through the rows.
  void finish(Index first, Index channels, const T* points, const T* fields, const Output& out) {
    const Index n = plan_.length;
    const bool direct = Port<T>(out.view, {first, 1, 1}).direct(0) != nullptr;
    std::array<T*, kMaxRows> rows{};
    std::array<const T*, kMaxRows> later{};
    for (Index leaf = 0; leaf < leaves_;) {
      const Index start = leaf * plan_.tile;
      const Index whole = (n - start) / (2 * plan_.tile) * 2;
      const bool straight = direct && whole > 0;
      const Index leaves = straight ? whole : 2;
      for (Index r = 0; r < lanes_ / 2; ++r) {
        const Index coming = std::min(first + lanes_ / 2 + r, signal_.channels() - 1);
        later.data()[r] = reinterpret_cast<const T*>(signal_.pieces[0].view.at(coming, start));
        rows.data()[r] = spare_.data() + r * 4 * plan_.tile;
        if (straight) {
          rows.data()[r] =
              r < channels ? reinterpret_cast<T*>(out.view.at(first + r, start)) : spare_.data();
        }
      }
      kernel_.evaluate(weights_, points + leaf * leaf_, fields + leaf * Plan<T>::kOrder * lanes_,
                       leaves, out.combine, rows.data(), later.data());
      const Index count = std::min(leaves * plan_.tile, n - start);
      for (Index r = 0; r < channels; ++r) {
        T* made = rows.data()[r];
        if (signal_.differentiate && start == 0) made[0] = 0;
        if (signal_.differentiate && start + count == n) made[count - 1] = 0;
        if (!straight) Port<T>(out.view, {first + r, 1, 1}).write(made, start, count);
      }
      leaf += leaves;
    }
  }

  const MultipoleKernels<T>& kernel_ = flat_kernels<T>().multipole;
  const MultipoleWeights<T>& weights_ = multipole_weights<T>();
  const Index lanes_ = vector_lanes<T>();
  const Index leaf_ = MultipoleWeights<T>::kLeaf * lanes_;
  const Plan<T>& plan_;
  const Signal& signal_;
  Index leaves_, row_size_;
  Reader<T> reader_;
  Spreader<T> spreader_;
  Buffer<T> rows_, points_;
  Buffer<T> spare_{2 * std::max(leaves_, lanes_) * plan_.tile};
};

}  // namespace ee
