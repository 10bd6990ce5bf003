// The moments and fields of a binary tree of boxes, with one problem in each lane.
#pragma once

#include <algorithm>
#include <vector>

#include "base/buffer.hpp"
#include "base/dispatch.hpp"
#include "exact/chebyshev.hpp"

namespace ee {

// Each level has two spare boxes at each end, for its neighbours. They start as 0.
template <class T>
class Tree {
 public:
  Tree(Index leaves, Index levels) : box_(MultipoleWeights<T>::kOrder * vector_lanes<T>()) {
    Index size = 0;
    for (Index level = 0; level < levels; ++level, leaves = ceil_div(leaves, 2)) {
      levels_.push_back({size + 2 * box_, ceil_div(leaves, 2)});
      size += (2 * levels_.back().pairs + 4) * box_;
    }
    moments_ = Buffer<T>(size);
  }

  [[nodiscard]] Index box_size() const { return box_; }
  [[nodiscard]] Index levels() const { return static_cast<Index>(levels_.size()); }
  [[nodiscard]] T* moments(Index level, Index box = 0) const {
    return moments_.data() + at(level).offset + box * box_;
  }

  // Fills the levels above the leaves, and the parents of the highest if `root` is not null.
  void merge(T* root = nullptr) const {
    const Index merged = root == nullptr ? levels() - 1 : levels();
    for (Index level = 0; level < merged; ++level) {
      kernel_.merge(weights_, moments(level), at(level).pairs,
                    level + 1 < levels() ? moments(level + 1) : root);
    }
  }

  // Makes this tree and the one that follows it in time each other's neighbours.
  void precede(const Tree& next) const {
    for (Index level = 0; level < levels(); ++level) {
      const Index boxes = 2 * at(level).pairs;
      std::copy_n(next.moments(level), 2 * box_, moments(level, boxes));
      std::copy_n(moments(level, boxes - 2), 2 * box_, next.moments(level, -2));
    }
  }

  // The room that descend() needs.
  [[nodiscard]] Index field_size() const { return (3 * at(0).pairs + 2) * box_; }

  // From the fields of the highest level's parents to those of the leaves, at the start of `room`.
  // after(level, fields) may add to each level.
  template <class After>
  void descend(const T* parents, T* room, After after) const {
    for (Index level = levels() - 1; level >= 0; --level) {
      T* fields = room + level % 2 * 2 * at(0).pairs * box_;
      kernel_.descend(weights_, parents, moments(level), at(level).pairs, fields);
      after(level, fields);
      parents = fields;
    }
  }

 private:
  struct Level {
    Index offset, pairs;
  };

  [[nodiscard]] const Level& at(Index level) const {
    return levels_[static_cast<std::size_t>(level)];
  }

  Index box_;
  std::vector<Level> levels_;
  Buffer<T> moments_;
  const MultipoleKernels<T>& kernel_ = flat_kernels<T>().multipole;
  const MultipoleWeights<T>& weights_ = multipole_weights<T>();
};

}  // namespace ee
