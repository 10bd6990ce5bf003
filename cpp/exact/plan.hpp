// What the exact transform works out once for a length.
//
// Time is cut into tiles on a fixed grid. A first pass keeps only the moments of each tile, a small
// tree over those gives each tile its field, and a second pass needs only a tile and its two
// neighbours.
//
// The DFT's transform is the plain sum over the recording repeated for ever. The second pass
// therefore sees the nearest two tiles of each repeat as a margin. All other repeats are far away,
// and reach the tree through a few links.
#pragma once

#include <vector>

#include "kernels/api.hpp"

namespace ee {

// `count` samples from `start` on, of which those outside [from, until) are taken as 0.
struct Window {
  Index start, count, from, until;
};

// Level 0 holds the tiles.
struct Box {
  Index level, index;
};

// Adds a matrix times the moments of one box to the field of another.
template <class T>
struct Link {
  Box source, target;  // the margins' tiles are sources of level -1
  Crossing crossing;
  std::vector<T> matrix;
};

template <class T>
struct Plan {
  static constexpr Index kOrder = MultipoleWeights<T>::kOrder;
  // Two before the recording and three after it, since its end need not lie on the grid.
  static constexpr Index kMarginTiles = 5;

  Plan(Index n, bool wraps);  // for more than a few tiles; see epochs.hpp for short signals

  [[nodiscard]] Index boxes(Index level) const { return ((tiles - 1) >> level) + 1; }
  // The first pass fills a slot for each tile, and then for each tile that holds some margin.
  [[nodiscard]] Index slots() const { return tiles + (wrap ? kMarginTiles : 0); }
  [[nodiscard]] Window slot(Index index) const;
  // A tile, from -1 to `tiles`, as the second pass sees it.
  [[nodiscard]] Window surroundings(Index index) const;

  Index length;
  bool wrap;
  Index tile;  // samples
  Index tiles;
  Index levels = 1;            // the highest has three or four boxes
  std::vector<Link<T>> links;  // from the highest target down
};

}  // namespace ee
