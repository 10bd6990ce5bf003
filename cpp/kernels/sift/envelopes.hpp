// Cubic-spline envelopes for several channels at once; spline.hpp has the notation.
//
// Only a spline's cubic coefficient (m[i+1] - m[i]) / h[i] jumps at a knot. A sum of splines is
// therefore kept as a sum of jumps, at a cost per knot and not per sample.
#pragma once

#include "kernels/base/simd.hpp"
#include "kernels/base/transpose.hpp"
#include "kernels/sift/spline.hpp"

namespace ee::EE_ISA {

// The channels of one tile at one time.
struct Tile {
  static constexpr Index kVectors = kSiftTile / kLanes;
  F64 v[kVectors];

  template <class F>
  static Tile of(F f) {
    Tile tile;
#pragma GCC unroll 4
    for (Index i = 0; i < kVectors; ++i) tile.v[i] = f(i);
    return tile;
  }
};

inline Tile operator+(const Tile& a, const Tile& b) {
  return Tile::of([&](Index i) { return a.v[i] + b.v[i]; });
}
inline Tile operator-(const Tile& a, const Tile& b) {
  return Tile::of([&](Index i) { return a.v[i] - b.v[i]; });
}
inline Tile operator*(double k, const Tile& a) {
  return Tile::of([&](Index i) { return k * a.v[i]; });
}
// k a + b
inline Tile axpy(double k, const Tile& a, const Tile& b) {
  return Tile::of([&](Index i) { return fma(all(k), a.v[i], b.v[i]); });
}

// An array of tiles, over plain doubles.
struct Column {
  double* data;

  static Tile read(const double* p, Index i) {
    return Tile::of([=](Index v) { return load<F64>(p + i * kSiftTile + v * kLanes); });
  }
  Tile operator[](Index i) const { return read(data, i); }
  void set(Index i, const Tile& y) const {
#pragma GCC unroll 4
    for (Index v = 0; v < Tile::kVectors; ++v) store(data + i * kSiftTile + v * kLanes, y.v[v]);
  }
  void add(Index i, double k, const Tile& y) const { set(i, axpy(k, y, (*this)[i])); }
};

// Solves one tile's spline, and adds it to `sum` and, times `sign`, to the scratch difference.
template <bool Difference>
[[gnu::flatten]] void add_spline(const Knots& knots, Index n, const double* values, Index length,
                                 const SiftScratch& scratch, const SplineSum& sum, double sign) {
  const Knots k = knots;
  const Column slopes{scratch.slopes};
  const Column sweep{scratch.sweep};
  const Column jumps[2] = {{sum.jumps}, {scratch.difference.jumps}};
  const Column anchors[2] = {{sum.anchors}, {scratch.difference.anchors}};
  const auto value = [&](Index i) { return Column::read(values, k.sample[i]); };
  const auto deposit = [=](const Column* to, Index i, const Tile& y) {
    to[0].set(i, to[0][i] + y);
    if constexpr (Difference) to[1].add(i, sign, y);
  };

  Tile y = value(1);
  Tile slope = k.inverse_width[0] * (y - value(0));
  slopes.set(0, slope);
  Tile m{};
  for (Index i = 1; i < n - 1; ++i) {
    const Tile next = value(i + 1);
    const Tile next_slope = k.inverse_width[i] * (next - y);
    m = axpy(-k.lower[i] * k.inverse_pivot[i], m, k.inverse_pivot[i] * (next_slope - slope));
    sweep.set(i, m);
    slopes.set(i, next_slope);
    y = next;
    slope = next_slope;
  }

  // Back through the intervals. Each sets the anchors that follow its first knot; the outer two
  // continue their neighbours' cubics, and reach to the ends.
  Index anchor = (length - 1) / kSiftSpan;
  const auto set_anchors = [&](Index i, Index after, const Tile& start, const Tile& cubic) {
    for (; anchor >= 0 && anchor * kSiftSpan > after; --anchor) {
      const double h = k.width[i];
      const auto u = static_cast<double>(anchor * kSiftSpan - k.time[i]);
      const Tile linear = axpy(-h, axpy(h, cubic, 3 * start), slopes[i]);
      const Tile quadratic = axpy(3 * u, cubic, 3 * start);  // about the anchor
      const Tile derivative = axpy(u, quadratic + 3 * start, linear);
      deposit(anchors, 4 * anchor, axpy(u, axpy(u, axpy(u, cubic, 3 * start), linear), value(i)));
      deposit(anchors, 4 * anchor + 1, derivative - quadratic + cubic);
      deposit(anchors, 4 * anchor + 2, 2 * quadratic);
      deposit(anchors, 4 * anchor + 3, 6 * cubic);
    }
  };
  Tile cubic{};
  for (Index i = n - 3; i >= 1; --i) {
    const Tile start = axpy(-k.upper[i] * k.inverse_pivot[i], m, sweep[i]);
    const Tile own = k.inverse_width[i] * (m - start);
    const Index end = k.time[i + 1];
    if (i < n - 3 && end >= 0 && end < length) deposit(jumps, end, cubic - own);
    set_anchors(i, k.time[i], start, own);
    m = start;
    cubic = own;
  }
  set_anchors(0, -1, axpy(-k.width[0], cubic, m), cubic);
}

// Calls use(t, value) for one tile of a sum, a whole span at a time, and clears the sum.
template <class Use>
void integrate(const SplineSum& sum, Index length, Use use) {
  const Column jumps{sum.jumps};
  const Column anchors{sum.anchors};
  for (Index start = 0, a = 0; start < length; start += kSiftSpan, a += 4) {
    Tile y = anchors[a];
    Tile step = anchors[a + 1];  // y[t] - y[t-1]
    Tile second = anchors[a + 2];
    Tile third = anchors[a + 3];
    for (Index i = 0; i < 4; ++i) anchors.set(a + i, Tile{});
    for (Index t = start; t < start + kSiftSpan; ++t) {
      use(t, y);
      const Tile jump = jumps[t];
      jumps.set(t, Tile{});
      step = step + (second + jump);
      y = y + step;
      third = axpy(6, jump, third);
      second = second + third;
    }
  }
}

inline SplineSum tile_of(const SplineSum& sum, const SiftSignal& x, Index tile) {
  const Index first = tile * x.stride * kSiftTile;
  return {sum.jumps + first, sum.anchors + first / kSiftSpan * 4};
}

inline F64 plus_squares(F64 sum, const Tile& y) {
  for (const F64& v : y.v) sum = fma(v, v, sum);
  return sum;
}

// Adds the Euclidean length of the scratch difference, of which this is one more tile. The last
// tile finishes each span while its squares are in the first-level cache.
[[gnu::flatten]] inline void add_distance(const SiftSignal& x, Index tile,
                                          const SiftScratch& scratch, double* amplitude) {
  const bool is_last = tile + 1 == x.tiles;
  for (Index start = 0; start < x.length; start += kSiftSpan) {
    double* squares = scratch.squares + (x.tiles == 1 ? 0 : start * kLanes);
    const SplineSum span = {scratch.difference.jumps + start * kSiftTile,
                            scratch.difference.anchors + start / kSiftSpan * 4 * kSiftTile};
    integrate(span, kSiftSpan, [=](Index t, const Tile& y) {
      const F64 before = tile == 0 ? F64{} : load<F64>(squares + t * kLanes);
      store(squares + t * kLanes, plus_squares(before, y));
    });
    for (Index t = 0; is_last && t < kSiftSpan; t += kLanes) {
      F64 lanes[kLanes];
#pragma GCC unroll 8
      for (Index i = 0; i < kLanes; ++i) lanes[i] = load<F64>(squares + (t + i) * kLanes);
      transpose<1>(lanes, std::make_integer_sequence<int, kLanes>{});
#pragma GCC unroll 8
      for (Index i = 1; i < kLanes; ++i) lanes[0] += lanes[i];
      store(amplitude + start + t, load<F64>(amplitude + start + t) + sqrt(lanes[0]));
    }
  }
}

inline SiftCounts add_envelopes(const SiftSignal& x, const double* direction,
                                const SiftScratch& scratch, const SplineSum& sum,
                                double* amplitude) {
  project(x, direction, scratch.projection);
  const Extrema extrema = find_extrema(scratch.projection, x.length, x.flat, scratch.extrema);
  if (extrema.count < kFewestExtrema) return {extrema.count, extrema.crossings};
  const KnotCounts knots = prepare_splines(scratch.projection, x, extrema, scratch);

  const auto add = amplitude != nullptr ? add_spline<true> : add_spline<false>;
  for (Index tile = 0; tile < x.tiles; ++tile) {
    const double* values = x.tiled + tile * x.stride * kSiftTile;
    add(scratch.first, knots.first, values, x.length, scratch, tile_of(sum, x, tile), 1);
    add(scratch.second, knots.second, values, x.length, scratch, tile_of(sum, x, tile), -1);
    if (amplitude != nullptr) add_distance(x, tile, scratch, amplitude);
  }
  return {extrema.count, extrema.crossings};
}

inline void evaluate(const SiftSignal& x, const SplineSum& sum, double scale, double* tiled) {
  for (Index tile = 0; tile < x.tiles; ++tile) {
    const Column out{tiled + tile * x.stride * kSiftTile};
    integrate(tile_of(sum, x, tile), x.length,
              [=](Index t, const Tile& y) { out.set(t, scale * y); });
  }
}

}  // namespace ee::EE_ISA
