// One thread's share of the exact transform: the two passes.
#pragma once

#include <algorithm>
#include <array>
#include <cstring>
#include <utility>

#include "base/parallel.hpp"
#include "exact/signal.hpp"
#include "exact/tree.hpp"

namespace ee {

// The moments or fields of tiles, as [channel][slot][coefficient][parity].
template <class T>
struct Table {
  static constexpr Index kEntry = 2 * Plan<T>::kOrder;

  T* data;
  Index first_channel, first_slot, slots;

  [[nodiscard]] T* at(Index channel, Index slot) const {
    return data + ((channel - first_channel) * slots + slot - first_slot) * kEntry;
  }

  // Between an entry and one row's lanes of a box.
  void load(Index channel, Index slot, T* box, Index row, Index lanes) const {
    const T* entry = at(channel, slot);
    for (Index i = 0; i < Plan<T>::kOrder; ++i) {
      std::memcpy(box + i * lanes + 2 * row, entry + 2 * i, 2 * sizeof(T));
    }
  }
  void store(Index channel, Index slot, const T* box, Index row, Index lanes) const {
    T* entry = at(channel, slot);
    for (Index i = 0; i < Plan<T>::kOrder; ++i) {
      std::memcpy(entry + 2 * i, box + i * lanes + 2 * row, 2 * sizeof(T));
    }
  }
};

// Consecutive tiles of one channel, which one row of lanes walks along. An idle row has none.
struct Walk {
  Index channel = 0, begin = 0, end = 0;
};

constexpr std::size_t kMaxRows = 8;
using Walks = std::array<Walk, kMaxRows>;

template <class T>
class Passes {
 public:
  Passes(const Plan<T>& plan, const Signal& signal)
      : plan_(plan),
        differentiate_(signal.differentiate),
        reader_(plan, signal, plan.tile),
        leaves_(plan.tile / (2 * kLeaf)),
        tiles_{Tile(leaves_, lanes_), Tile(leaves_, lanes_)},
        root_(tiles_[0].tree.box_size()),
        fields_(tiles_[0].tree.field_size()),
        scratch_((lanes_ + 1) * plan.tile) {}

  void summarise(const Walks& walks, const Table<T>& moments, Team& team) {
    for (Index step = 0; step < longest(walks); ++step) {
      team.check();
      gather(walks, step, 0, tiles_[0], [&](Index slot) { return plan_.slot(slot); });
      tiles_[0].tree.merge(root_.data());
      each_busy(walks, step, [&](Index row, Index channel, Index slot) {
        moments.store(channel, slot, root_.data(), row, lanes_);
      });
    }
  }

  void evaluate(const Walks& walks, const Table<T>& fields, const Output& out, Team& team) {
    Tile* now = &tiles_.front();
    Tile* next = &tiles_.back();
    const Index leaf = kLeaf * lanes_;
    // A tile needs both its neighbours, so the first two steps only read the tile before the walk
    // and the walk's first.
    for (Index step = -2; step < longest(walks); ++step, std::swap(now, next)) {
      team.check();
      gather(walks, step + 1, 1, *next, [&](Index tile) { return plan_.surroundings(tile); });
      next->tree.merge();
      if (step < -1) continue;
      now->tree.precede(next->tree);
      std::copy_n(next->points(), leaf, now->points() + leaves_ * leaf);
      std::copy_n(now->points() + (leaves_ - 1) * leaf, leaf, next->points() - leaf);
      if (step >= 0) finish(walks, step, *now, fields, out);
    }
  }

 private:
  static constexpr Index kLeaf = MultipoleWeights<T>::kLeaf;

  struct Tile {
    Tile(Index leaves, Index lanes)
        : tree(leaves, __builtin_ctzll(static_cast<unsigned long long>(leaves))),
          buffer((leaves + 2) * kLeaf * lanes),
          leaf(kLeaf * lanes) {}

    Tree<T> tree;
    Buffer<T> buffer;  // with a leaf of each neighbour
    Index leaf;

    [[nodiscard]] T* points() const { return buffer.data() + leaf; }
  };

  static Index longest(const Walks& walks) { return walks[0].end - walks[0].begin; }

  template <class Use>
  void each_busy(const Walks& walks, Index step, Use use, Index beyond = 0) const {
    for (Index row = 0; row < lanes_ / 2; ++row) {
      const Walk& walk = walks[static_cast<std::size_t>(row)];
      if (walk.begin < walk.end && walk.begin + step < walk.end + beyond) {
        use(row, walk.channel, walk.begin + step);
      }
    }
  }

  [[nodiscard]] T* scratch(Index row) const { return scratch_.data() + 2 * row * plan_.tile; }

  template <class WindowOf>
  void gather(const Walks& walks, Index step, Index beyond, const Tile& tile, WindowOf window_of) {
    std::array<const T*, kMaxRows> rows{};
    rows.fill(scratch(lanes_ / 2));  // zeros
    unsigned raw = 0;
    const auto find = [&](Index row, Index channel, Index index) {
      const Window window = window_of(index);
      const T* samples = reader_.direct(channel, window);
      if (samples == nullptr) {
        reader_.read(channel, window, scratch(row));
      } else if (differentiate_) {
        raw |= 1U << row;
      }
      rows[static_cast<std::size_t>(row)] = samples != nullptr ? samples : scratch(row);
    };
    each_busy(walks, step, find, beyond);
    kernel_.gather(weights_, rows.data(), raw, leaves_, tile.points(), tile.tree.moments(0));
  }

  void finish(const Walks& walks, Index step, const Tile& tile, const Table<T>& fields,
              const Output& out) {
    std::array<T*, kMaxRows> rows{};
    for (Index row = 0; row < lanes_ / 2; ++row) rows[static_cast<std::size_t>(row)] = scratch(row);
    std::array<const T*, kMaxRows> later{};
    later.fill(scratch(0));
    each_busy(walks, step, [&](Index row, Index channel, Index index) {
      fields.load(channel, index, root_.data(), row, lanes_);
      if (const T* coming = reader_.direct(channel, plan_.surroundings(index + 2))) {
        later[static_cast<std::size_t>(row)] = coming;
      }
      if ((index + 1) * plan_.tile > plan_.length) return;
      T* to = Port<T>(out.view, {channel, 1, 1}).direct(index * plan_.tile - out.origin);
      if (to != nullptr) rows[static_cast<std::size_t>(row)] = to;
    });
    tile.tree.descend(root_.data(), fields_.data(), [](Index, T*) {});
    kernel_.evaluate(weights_, tile.points(), fields_.data(), leaves_, out.combine, rows.data(),
                     later.data());
    each_busy(walks, step, [&](Index row, Index channel, Index index) {
      T* made = rows[static_cast<std::size_t>(row)];
      const Index start = index * plan_.tile;
      const Index count = std::min(plan_.tile, plan_.length - start);
      if (differentiate_ && index == 0) made[0] = 0;
      if (differentiate_ && index == plan_.tiles - 1) made[count - 1] = 0;
      if (made != scratch(row)) return;
      Port<T>(out.view, {channel, 1, 1}).write(made, start - out.origin, count);
    });
  }

  const MultipoleKernels<T>& kernel_ = flat_kernels<T>().multipole;
  const MultipoleWeights<T>& weights_ = multipole_weights<T>();
  const Index lanes_ = vector_lanes<T>();
  const Plan<T>& plan_;
  bool differentiate_;
  Reader<T> reader_;
  Index leaves_;
  std::array<Tile, 2> tiles_;
  Buffer<T> root_, fields_, scratch_;
};

}  // namespace ee
