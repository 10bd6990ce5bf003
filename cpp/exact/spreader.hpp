// The tree over the tiles, between the two passes.
#pragma once

#include "exact/passes.hpp"

namespace ee {

template <class T>
class Spreader {
 public:
  explicit Spreader(const Plan<T>& plan)
      : plan_(plan),
        tree_(plan.tiles, plan.levels),
        margins_((kMargins + 2) * tree_.box_size()),
        fields_(tree_.field_size()) {}

  // Turns the moments in a table into fields, for at most a vector's rows of channels.
  void spread(const Table<T>& table, Index first, Index channels) const {
    const Index lanes = vector_lanes<T>();
    for (Index slot = 0; slot < plan_.slots(); ++slot) {
      for (Index row = 0; row < channels; ++row) {
        table.load(first + row, slot, moments(slot), row, lanes);
      }
    }
    const T* box = fields();
    for (Index tile = 0; tile < plan_.tiles; ++tile, box += tree_.box_size()) {
      for (Index row = 0; row < channels; ++row) table.store(first + row, tile, box, row, lanes);
    }
  }

 private:
  static constexpr Index kMargins = Plan<T>::kMarginTiles;  // then two boxes of zeros

  [[nodiscard]] T* moments(Index slot) const {
    return slot < plan_.tiles ? tree_.moments(0, slot) : margin(slot - plan_.tiles);
  }

  // The fields of the tiles, once moments() is filled.
  [[nodiscard]] const T* fields() const {
    tree_.merge();
    const auto interact = flat_kernels<T>().multipole.interact;
    auto link = plan_.links.begin();
    const T* zeros = margin(kMargins);
    tree_.descend(zeros, fields_.data(), [&](Index level, T* fields) {
      for (; link != plan_.links.end() && link->target.level == level; ++link) {
        const auto [from, index] = link->source;
        interact(link->matrix.data(), link->crossing,
                 from < 0 ? margin(index) : tree_.moments(from, index),
                 fields + link->target.index * tree_.box_size());
      }
    });
    return fields_.data();
  }

  [[nodiscard]] T* margin(Index k) const { return margins_.data() + k * tree_.box_size(); }

  const Plan<T>& plan_;
  Tree<T> tree_;
  Buffer<T> margins_, fields_;
};

}  // namespace ee
