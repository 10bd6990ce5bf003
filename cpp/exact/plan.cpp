#include "exact/plan.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <stdexcept>
#include <tuple>

#include "base/buffer.hpp"
#include "exact/chebyshev.hpp"

namespace ee {
namespace {

// Small tiles waste little on the margins of a short recording, and up to kCachedTile they stay in
// the cache. Beyond kMostTiles they grow, so that the tree's memory does not.
constexpr Index kSmallestTile = 1024;
constexpr Index kCachedTile = 2048;
constexpr Index kMostTiles = 4096;
constexpr Index kMostTopBoxes = 4;  // which a plan that wraps links pair by pair

Index tile_for(Index length) {
  Index tile = kSmallestTile;
  while (tile < kCachedTile && 32 * length > tile * tile) tile *= 2;
  while (length > kMostTiles * tile) tile *= 2;
  return tile;
}

double real(Index n) { return static_cast<double>(n); }

// The recurrence psi(x) = psi(x + 1) - 1 / x raises x until five terms of the asymptotic series
// are right to 3e-15 (Abramowitz and Stegun 6.3.18).
double digamma(double x) {
  constexpr double kSeriesFrom = 12;
  double sum = 0;
  while (x < kSeriesFrom) {
    sum -= 1 / x;
    x += 1;
  }
  const double q = 1 / (x * x);
  const double series =
      1 / 12.0 - q * (1 / 120.0 - q * (1 / 252.0 - q * (1 / 240.0 - q * (1 / 132.0))));
  return sum + std::log(x) - 0.5 / x - q * series;
}

// Finds the links of a plan that wraps. Distances are in samples, where the kernel is 2 / (pi t).
template <class T>
class Linker {
 public:
  explicit Linker(const Plan<T>& plan) : plan_(plan) {
    const Index top = plan.levels - 1;
    for (Index t = 0; t < plan.boxes(top); ++t) {
      for (Index k = 0; k < Plan<T>::kMarginTiles; ++k) from_margin(k, {top, t});
      for (Index s = 0; s < plan.boxes(top); ++s) {
        from_repeat({top, s}, -1, {top, t});
        from_repeat({top, s}, 1, {top, t});
        from_distant_repeats({top, s}, {top, t});
      }
    }
  }

  [[nodiscard]] std::vector<Link<T>> links() const {
    std::vector<Link<T>> found;
    for (const auto& [key, matrix] : matrices_) {
      const auto& [down, target, level, source, crossing] = key;
      found.push_back({{level, source}, {-down, target}, crossing, std::vector<T>(matrix.size())});
      std::transform(matrix.begin(), matrix.end(), found.back().matrix.begin(),
                     [](double value) { return static_cast<T>(value); });
    }
    return found;
  }

 private:
  using Matrix = std::vector<double>;

  [[nodiscard]] Index width(const Box& box) const {
    return plan_.tile << std::max<Index>(box.level, 0);
  }
  [[nodiscard]] Index start(const Box& box) const {
    return box.level < 0 ? plan_.slot(plan_.tiles + box.index).start : box.index * width(box);
  }
  [[nodiscard]] bool apart(const Box& source, Index shift, const Box& target) const {
    const Index from = start(source) + shift;
    const Index gap =
        std::max(from - start(target) - width(target), start(target) - from - width(source));
    return gap >= std::max(width(source), width(target));
  }

  template <class Use>
  void children(const Box& box, Use use) const {
    for (Index i = 2 * box.index; i < std::min(2 * box.index + 2, plan_.boxes(box.level - 1));
         ++i) {
      use(Box{box.level - 1, i});
    }
  }

  // What is left at level 0 is a neighbour, which the second pass adds.
  void from_margin(Index k, const Box& target) {
    const Window window = plan_.slot(plan_.tiles + k);
    if (std::max(window.from, window.start) >= std::min(window.until, window.start + plan_.tile)) {
      return;
    }
    if (apart({-1, k}, 0, target)) {
      link({-1, k}, 0, target);
    } else if (target.level > 0) {
      children(target, [&](const Box& child) { from_margin(k, child); });
    }
  }

  // The repeat before (-1) or after (1) the recording, without the two tiles in the margin.
  void from_repeat(const Box& source, Index side, const Box& target) {
    const Index first = source.index << source.level;
    const Index last = std::min((source.index + 1) << source.level, plan_.tiles) - 1;
    const auto in_margin = [&](Index i) { return side > 0 ? i < 2 : i >= plan_.tiles - 2; };
    if (in_margin(first) && in_margin(last)) return;
    const bool mixed = in_margin(first) || in_margin(last);
    if (!mixed && apart(source, side * plan_.length, target)) {
      link(source, side * plan_.length, target);
    } else if (mixed || source.level > target.level) {
      children(source, [&](const Box& child) { from_repeat(child, side, target); });
    } else {
      children(target, [&](const Box& child) { from_repeat(source, side, child); });
    }
  }

  void link(const Box& source, Index shift, const Box& target) {
    const auto kernel = [shift](double t) { return 2 / (kPi * (t - real(shift))); };
    crossings(shift, [&](Crossing crossing) {
      add(source, target, crossing, kernel, matrix(source, target, crossing));
    });
  }

  // The sum of 1 / (z - m) + 1 / (z + m) over m = a, a + 1, ... is digamma(a - z) - digamma(a + z).
  void from_distant_repeats(const Box& source, const Box& target) {
    const auto repeats = [&](Index first, Index step) {
      const double period = real(step * plan_.length);
      const double a = real(first) / real(step);
      const auto kernel = [=](double t) {
        return 2 / (kPi * period) * (digamma(a - t / period) - digamma(a + t / period));
      };
      crossings(first * plan_.length, [&](Crossing crossing) {
        Matrix& known = distant_[{target.index - source.index, crossing}];
        if (known.empty()) add(source, target, crossing, kernel, known);
        Matrix& sum = matrix(source, target, crossing);
        sum.resize(known.size());
        for (std::size_t i = 0; i < sum.size(); ++i) sum[i] += known[i];
      });
    };
    if (plan_.length % 2 == 0) {
      repeats(2, 1);
    } else {  // every second repeat exchanges even and odd samples, and so is summed apart
      repeats(2, 2);
      repeats(3, 2);
    }
  }

  template <class Use>
  static void crossings(Index shift, Use use) {
    if (shift % 2 == 0) {
      use(Crossing::none);
    } else {
      use(Crossing::even_to_odd);
      use(Crossing::odd_to_even);
    }
  }

  template <class Kernel>
  void add(const Box& source, const Box& target, Crossing crossing, Kernel kernel,
           Matrix& to) const {
    // The boxes of the odd lane lie one sample later than those of the even lane.
    Index lag = 0;
    if (crossing == Crossing::even_to_odd) lag = 1;
    if (crossing == Crossing::odd_to_even) lag = -1;
    const double near = real(width(target)) / 2;  // also the width in points
    const double far = real(width(source)) / 2;
    const double centres = real(start(target) - start(source) + lag) + near - far;
    add_series([&](double x, double y) { return near * kernel(centres + near * x - far * y); },
               Plan<T>::kOrder, to);
  }

  Matrix& matrix(const Box& source, const Box& target, Crossing crossing) {
    return matrices_[{-target.level, target.index, source.level, source.index, crossing}];
  }

  const Plan<T>& plan_;
  std::map<std::tuple<Index, Index, Index, Index, Crossing>, Matrix> matrices_;
  std::map<std::pair<Index, Crossing>, Matrix> distant_;  // by the distance between the boxes
};

}  // namespace

template <class T>
Plan<T>::Plan(Index n, bool wraps)
    : length(n), wrap(wraps), tile(tile_for(n)), tiles(ceil_div(n, tile)) {
  if (tiles < kMarginTiles) throw std::invalid_argument("the signal is too short for tiles");
  while (boxes(levels - 1) > kMostTopBoxes) ++levels;
  if (wrap) links = Linker<T>(*this).links();
}

template <class T>
Window Plan<T>::slot(Index index) const {
  if (index < tiles) return {index * tile, tile, 0, length};
  const Index k = index - tiles;  // the margin: two tiles before the recording, then three after
  if (k < 2) return {(k - 2) * tile, tile, (tiles - 2) * tile - length, 0};
  return {(tiles + k - 3) * tile, tile, length, length + 2 * tile};
}

template <class T>
Window Plan<T>::surroundings(Index index) const {
  return {index * tile, tile, wrap ? -tile : 0, wrap ? length + 2 * tile : length};
}

template struct Plan<float>;
template struct Plan<double>;

}  // namespace ee
