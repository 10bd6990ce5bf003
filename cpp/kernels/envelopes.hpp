// Cubic-spline envelopes for all channels at once.
//
// With m = y'' / 6 at the knots, widths h and slopes s, a spline obeys
//   h[i-1] m[i-1] + 2 (h[i-1] + h[i]) m[i] + h[i] m[i+1] = s[i] - s[i-1],
// and only its cubic coefficient (m[i+1] - m[i]) / h[i] jumps at a knot. A sum of splines is
// therefore kept as a sum of jumps, at a cost per knot and not per sample.
#pragma once

#include "kernels/extrema.hpp"
#include "kernels/simd.hpp"
#include "kernels/transpose.hpp"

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
inline double axpy(double k, double a, double b) { return fma(k, a, b); }

// An array of Y, which is Tile or double, over plain doubles.
template <class Y>
struct Column {
  static constexpr Index kWidth = sizeof(Y) / sizeof(double);
  double* data;

  static Y read(const double* p, Index i) {
    if constexpr (kWidth == 1) {
      return p[i];
    } else {
      return Tile::of([=](Index v) { return load<F64>(p + i * kWidth + v * kLanes); });
    }
  }
  Y operator[](Index i) const { return read(data, i); }
  void set(Index i, const Y& y) const {
    if constexpr (kWidth == 1) {
      data[i] = y;
    } else {
#pragma GCC unroll 4
      for (Index v = 0; v < Tile::kVectors; ++v) store(data + i * kWidth + v * kLanes, y.v[v]);
    }
  }
  void add(Index i, double k, const Y& y) const { set(i, axpy(k, y, (*this)[i])); }
};

// The LU factors for knots 1 to n - 2, with not-a-knot ends; three knots give a parabola.
inline void factorise(const Knots& knots, Index n) {
  double* __restrict h = knots.width;
  double* __restrict lower = knots.lower;
  double* __restrict upper = knots.upper;
  double* __restrict pivot = knots.inverse_pivot;
  for (Index i = 0; i < n - 1; ++i) {
    h[i] = upper[i] = knots.time[i + 1] - knots.time[i];
    knots.inverse_width[i] = 1 / h[i];
  }
  for (Index i = 1; i < n - 1; ++i) {
    lower[i] = h[i - 1];
    pivot[i] = 2 * (h[i - 1] + h[i]);
  }
  const double first = (h[0] + h[1]) * knots.inverse_width[1];
  const double last = (h[n - 2] + h[n - 3]) * knots.inverse_width[n - 3];
  pivot[1] = first * (h[0] + 2 * h[1]);
  upper[1] = first * (h[1] - h[0]);
  pivot[n - 2] = n == 3 ? 3 * (h[0] + h[1]) : last * (h[n - 2] + 2 * h[n - 3]);
  lower[n - 2] = last * (h[n - 3] - h[n - 2]);
  lower[1] = upper[n - 2] = 0;

  // Pivots are ratios of leading minors, whose recurrence has no division to wait for.
  double before = 0;
  double minor = 1;
  for (Index i = 1; i < n - 1; ++i) {
    const double next = fma(pivot[i], minor, -(lower[i] * upper[i - 1]) * before);
    pivot[i] = minor / next;
    before = minor;
    minor = next;
    if (i % 8 == 0) {  // before the minors can overflow
      before = pivot[i];
      minor = 1;
    }
  }
}

// Solves one tile's spline, and adds it to `sum` and, times `sign`, to the scratch difference.
template <class Y, bool Difference>
[[gnu::flatten]] void add_spline(const Knots& knots, Index n, const double* values, Index length,
                                 const SiftScratch& scratch, const SplineSum& sum, double sign) {
  const Knots k = knots;
  const Column<Y> slopes{scratch.slopes};
  const Column<Y> sweep{scratch.sweep};
  const Column<Y> jumps[2] = {{sum.jumps}, {scratch.difference.jumps}};
  const Column<Y> anchors[2] = {{sum.anchors}, {scratch.difference.anchors}};
  const auto value = [&](Index i) { return Column<Y>::read(values, k.sample[i]); };
  const auto deposit = [=](const Column<Y>* to, Index i, const Y& y) {
    to[0].set(i, to[0][i] + y);
    if constexpr (Difference) to[1].add(i, sign, y);
  };

  Y y = value(1);
  Y slope = k.inverse_width[0] * (y - value(0));
  slopes.set(0, slope);
  Y m{};
  for (Index i = 1; i < n - 1; ++i) {
    const Y next = value(i + 1);
    const Y next_slope = k.inverse_width[i] * (next - y);
    m = axpy(-k.lower[i] * k.inverse_pivot[i], m, k.inverse_pivot[i] * (next_slope - slope));
    sweep.set(i, m);
    slopes.set(i, next_slope);
    y = next;
    slope = next_slope;
  }

  // Back through the intervals. Each sets the anchors that follow its first knot; the outer two
  // continue their neighbours' cubics, and reach to the ends.
  Index anchor = (length - 1) / kSiftSpan;
  const auto set_anchors = [&](Index i, Index after, const Y& start, const Y& cubic) {
    for (; anchor >= 0 && anchor * kSiftSpan > after; --anchor) {
      const double h = k.width[i];
      const auto u = static_cast<double>(anchor * kSiftSpan - k.time[i]);
      const Y linear = axpy(-h, axpy(h, cubic, 3 * start), slopes[i]);
      const Y quadratic = axpy(3 * u, cubic, 3 * start);  // about the anchor
      const Y derivative = axpy(u, quadratic + 3 * start, linear);
      deposit(anchors, 4 * anchor, axpy(u, axpy(u, axpy(u, cubic, 3 * start), linear), value(i)));
      deposit(anchors, 4 * anchor + 1, derivative - quadratic + cubic);
      deposit(anchors, 4 * anchor + 2, 2 * quadratic);
      deposit(anchors, 4 * anchor + 3, 6 * cubic);
    }
  };
  Y cubic{};
  for (Index i = n - 3; i >= 1; --i) {
    const Y start = axpy(-k.upper[i] * k.inverse_pivot[i], m, sweep[i]);
    const Y own = k.inverse_width[i] * (m - start);
    const Index end = k.time[i + 1];
    if (i < n - 3 && end >= 0 && end < length) deposit(jumps, end, cubic - own);
    set_anchors(i, k.time[i], start, own);
    m = start;
    cubic = own;
  }
  set_anchors(0, -1, axpy(-k.width[0], cubic, m), cubic);
}

// Calls use(t, value) for one tile of a sum, a whole span at a time, and clears the sum.
template <class Y, class Use>
void integrate(const SplineSum& sum, Index length, Use use) {
  const Column<Y> jumps{sum.jumps};
  const Column<Y> anchors{sum.anchors};
  for (Index start = 0, a = 0; start < length; start += kSiftSpan, a += 4) {
    Y y = anchors[a];
    Y step = anchors[a + 1];  // y[t] - y[t-1]
    Y second = anchors[a + 2];
    Y third = anchors[a + 3];
    for (Index i = 0; i < 4; ++i) anchors.set(a + i, Y{});
    for (Index t = start; t < start + kSiftSpan; ++t) {
      use(t, y);
      const Y jump = jumps[t];
      jumps.set(t, Y{});
      step = step + (second + jump);
      y = y + step;
      third = axpy(6, jump, third);
      second = second + third;
    }
  }
}

template <class Y>
SplineSum tile_of(const SplineSum& sum, const SiftSignal& x, Index tile) {
  const Index first = tile * x.stride * Column<Y>::kWidth;
  return {sum.jumps + first, sum.anchors + first / kSiftSpan * 4};
}

// Adds the Euclidean length of the scratch difference, of which this is one more tile.
template <class Y>
void add_distance(const SiftSignal& x, Index tile, const SiftScratch& scratch, double* amplitude) {
  double* squares = scratch.squares;
  integrate<Y>(scratch.difference, x.length, [=](Index t, const Y& y) {
    if constexpr (std::is_same_v<Y, double>) {
      amplitude[t] += abs(y);
    } else {
      F64 sum = tile == 0 ? F64{} : load<F64>(squares + t * kLanes);
      for (const F64& v : y.v) sum = fma(v, v, sum);
      store(squares + t * kLanes, sum);
    }
  });
  if (std::is_same_v<Y, double> || tile + 1 < x.tiles) return;
  for (Index t = 0; t < x.length; t += kLanes) {
    F64 lanes[kLanes];
    for (Index i = 0; i < kLanes; ++i) lanes[i] = load<F64>(squares + (t + i) * kLanes);
    transpose<1>(lanes, std::make_integer_sequence<int, kLanes>{});
    for (Index i = 1; i < kLanes; ++i) lanes[0] += lanes[i];
    store(amplitude + t, load<F64>(amplitude + t) + sqrt(lanes[0]));
  }
}

template <class Y>
SiftCounts add_envelopes_as(const SiftSignal& x, const double* p, const SiftScratch& scratch,
                            const SplineSum& sum, double* amplitude) {
  const Extrema extrema = find_extrema(p, x.length, x.flat, scratch.extrema);
  if (extrema.count < 3) return {extrema.count, extrema.crossings};
  const Mirror start = mirror(p, 0, 1, extrema);
  const Mirror end = mirror(p, x.length - 1, -1, extrema);
  const Index n_first = place_knots(extrema, 0, start, end, scratch.first);
  const Index n_second = place_knots(extrema, 1, start, end, scratch.second);
  factorise(scratch.first, n_first);
  factorise(scratch.second, n_second);

  const auto add = amplitude != nullptr ? add_spline<Y, true> : add_spline<Y, false>;
  for (Index tile = 0; tile < x.tiles; ++tile) {
    const double* values = x.tiled + tile * x.stride * Column<Y>::kWidth;
    add(scratch.first, n_first, values, x.length, scratch, tile_of<Y>(sum, x, tile), 1);
    add(scratch.second, n_second, values, x.length, scratch, tile_of<Y>(sum, x, tile), -1);
    if (amplitude != nullptr) add_distance<Y>(x, tile, scratch, amplitude);
  }
  return {extrema.count, extrema.crossings};
}

inline SiftCounts add_envelopes(const SiftSignal& x, const double* direction,
                                const SiftScratch& scratch, const SplineSum& sum,
                                double* amplitude) {
  if (x.channels == 1) return add_envelopes_as<double>(x, x.rows, scratch, sum, amplitude);
  project(x, direction, scratch.projection);
  return add_envelopes_as<Tile>(x, scratch.projection, scratch, sum, amplitude);
}

template <class Y>
void evaluate_as(const SiftSignal& x, const SplineSum& sum, double scale, double* tiled) {
  for (Index tile = 0; tile < x.tiles; ++tile) {
    const Column<Y> out{tiled + tile * x.stride * Column<Y>::kWidth};
    integrate<Y>(tile_of<Y>(sum, x, tile), x.length,
                 [=](Index t, const Y& y) { out.set(t, scale * y); });
  }
}

inline void evaluate(const SiftSignal& x, const SplineSum& sum, double scale, double* tiled) {
  (x.channels == 1 ? evaluate_as<double> : evaluate_as<Tile>)(x, sum, scale, tiled);
}

}  // namespace ee::EE_ISA
