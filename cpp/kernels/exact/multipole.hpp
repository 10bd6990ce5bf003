// The small matrix products of the fast multipole method; multipole_api.hpp has the terms.
// Each lane is a problem of its own, so no bit depends on what the other lanes hold.
//
// A box is its own mirror image, and so is a pair of sibling boxes. Chebyshev polynomials are even
// or odd, so each product splits into halves, on sums and on differences of mirrored values.
#pragma once

#include <utility>

#include "kernels/base/operators.hpp"
#include "kernels/base/simd.hpp"
#include "kernels/base/transpose.hpp"

namespace ee::EE_ISA {

#if defined(__AVX512F__) || defined(__aarch64__)
constexpr int kRowsAtOnce = 9;  // for two boxes, in 32 registers
#else
constexpr int kRowsAtOnce = 6;
#endif

template <class T>
struct Multipole {
  using V = Vec<T>;
  using Weights = MultipoleWeights<T>;
  using Lanes = std::make_integer_sequence<int, kWidth<T>>;
  static constexpr Index w = kWidth<T>;
  static constexpr Index kRows = w / 2;  // of samples, each in two lanes
  static constexpr Index p = Weights::kOrder;
  static constexpr Index s = Weights::kLeaf;
  static constexpr int kHalf = p / 2 <= kRowsAtOnce ? p / 2 : p / 4;  // coefficients at once

  // Which entries of the matrices between boxes two and three widths apart are used. Stopping at p
  // moments already leaves out entries of up to 8e-14 (float32: 1.3e-7), and that sets the error
  // bound. The cut-offs come from the Chebyshev coefficients of 1 / (pi t), tabulated on 64 nodes:
  // they drop only entries under a sixth of that.
  static constexpr bool matters(int apart, int i, int j) {
    constexpr int kNearTotalDegree = p == 16 ? 23 : 12;
    constexpr int kFarDegree = p == 16 ? 13 : 7;
    if (apart == 2) return i + j < kNearTotalDegree;
    return i + j < p + 2 && max(i, j) < kFarDegree;
  }

  static V at(const T* values, Index i) { return load<V>(values + i * w); }
  static V add(T weight, V x, V sum) { return fma(splat<V>(weight), x, sum); }

  // Calls block(first) for sets of coefficients first, first + 2, ..., which share a parity.
  template <class Block>
  static void by_parity(Block block) {
    block(std::integral_constant<int, 0>{});
    block(std::integral_constant<int, 1>{});
    if constexpr (kHalf < p / 2) {
      block(std::integral_constant<int, 2 * kHalf>{});
      block(std::integral_constant<int, 2 * kHalf + 1>{});
    }
  }

  [[gnu::flatten]] static void gather(const Weights& m, const T* const* rows, unsigned raw,
                                      Index leaves, T* points, T* moments) {
    for (Index n = 0; n < 2 * s * leaves; n += 4 * s, points += 2 * s * w, moments += 2 * p * w) {
      for (Index k = 0; k < 2 * s; k += kRows) {
        V tile[kRows];
#pragma GCC unroll 8
        for (int r = 0; r < kRows; ++r) {
          const T* x = rows[r] + n + 2 * k;
          prefetch(reinterpret_cast<std::uintptr_t>(x) + kPageBytes / 2);
          tile[r] = (raw >> r & 1U) != 0 ? (load<V>(x + 1) - load<V>(x - 1)) * T{0.5} : load<V>(x);
        }
        transpose<2, 2>(tile, Lanes{});
#pragma GCC unroll 8
        for (int r = 0; r < kRows; ++r) store(points + (k + r) * w, tile[r]);
      }
      by_parity([&](auto first) {
        V sum[2][kHalf] = {};
#pragma GCC unroll 4
        for (Index b = 0; b < s / 2; ++b) {
#pragma GCC unroll 2
          for (Index leaf = 0; leaf < 2; ++leaf) {
            const V right = at(points, leaf * s + s / 2 + b);
            const V left = at(points, leaf * s + s / 2 - 1 - b);
            const V x = first % 2 == 0 ? right + left : right - left;
#pragma GCC unroll 8
            for (int r = 0; r < kHalf; ++r) {
              sum[leaf][r] = add(m.gather[b][first + 2 * r], x, sum[leaf][r]);
            }
          }
        }
#pragma GCC unroll 8
        for (Index r = 0; r < kHalf; ++r) {
          store(moments + (first + 2 * r) * w, sum[0][r]);
          store(moments + (p + first + 2 * r) * w, sum[1][r]);
        }
      });
    }
  }

  [[gnu::flatten]] static void merge(const Weights& weights, const T* children, Index count,
                                     T* parents) {
    for (Index box = 0; box < count; ++box, children += 2 * p * w, parents += p * w) {
      by_parity([&](auto first) {
        const Weights& m = *opaque(&weights);
        V sum[kHalf] = {};
#pragma GCC unroll 16
        for (int j = p - 1; j >= 0; --j) {
          const V left = at(children, j);
          const V right = at(children, p + j);
          const V x = (first + j) % 2 == 0 ? right + left : right - left;
#pragma GCC unroll 8
          for (int r = 0; r < kHalf; ++r) {
            if (j <= first + 2 * r) sum[r] = add(m.merge[j][first + 2 * r], x, sum[r]);
          }
        }
#pragma GCC unroll 8
        for (Index r = 0; r < kHalf; ++r) store(parents + (first + 2 * r) * w, sum[r]);
      });
    }
  }

  // The left child takes the moments of boxes -2, 2 and 3 of its level, and the right one -2, -1
  // and 3.
  [[gnu::flatten]] static void descend(const Weights& weights, const T* parents, const T* moments,
                                       Index count, T* fields) {
    for (Index box = 0; box < count; ++box) {
      by_parity([&](auto first) {
        const Weights& m = *opaque(&weights);
        V left[kHalf] = {};
        V right[kHalf] = {};
#pragma GCC unroll 16
        for (int j = p - 1; j > 0; --j) {
          const V x = at(parents, j);
          V* sum = (first + j) % 2 == 0 ? right : left;
#pragma GCC unroll 8
          for (int r = 0; r < kHalf; ++r) {
            if (j >= first + 2 * r) sum[r] = add(m.split[j][first + 2 * r], x, sum[r]);
          }
        }
#pragma GCC unroll 8
        for (int r = 0; r < kHalf; ++r) {
          const V odd = left[r];
          left[r] = right[r] - odd;
          right[r] += odd;
        }
#pragma GCC unroll 16
        for (int j = p - 1; j >= 0; --j) {
          const bool even = (first + j) % 2 == 0;
          const V before = at(moments, j - 2 * p);
          const V after = even ? -at(moments, j + 3 * p) : at(moments, j + 3 * p);
          const V to_left =
              even ? before - at(moments, j + 2 * p) : before + at(moments, j + 2 * p);
          const V to_right = at(moments, j - p) + after;
#pragma GCC unroll 8
          for (int r = 0; r < kHalf; ++r) {
            const int i = first + 2 * r;
            if (matters(2, i, j)) {
              left[r] = add(m.two_apart[j][i], to_left, left[r]);
              right[r] = add(m.two_apart[j][i], to_right, right[r]);
            }
            if (matters(3, i, j)) {
              left[r] = add(m.three_apart[j][i], after, left[r]);
              right[r] = add(m.three_apart[j][i], before, right[r]);
            }
          }
        }
        if constexpr (first == 0) {  // the largest term comes last, and so is rounded only once
          left[0] = add(m.split[0][0], at(parents, 0), left[0]);
          right[0] = add(m.split[0][0], at(parents, 0), right[0]);
        }
#pragma GCC unroll 8
        for (Index r = 0; r < kHalf; ++r) {
          store(fields + (first + 2 * r) * w, left[r]);
          store(fields + (p + first + 2 * r) * w, right[r]);
        }
      });
      parents += p * w;
      moments += 2 * p * w;
      fields += 2 * p * w;
    }
  }

  // (a[1], b[0]) in each pair of lanes.
  template <int... J>
  static V crossed(V a, V b, std::integer_sequence<int, J...>) {
    return __builtin_shufflevector(a, b, (J % 2 == 0 ? J + 1 : w + J - 1)...);
  }

  static void interact(const T* matrix, Crossing crossing, const T* moments, T* field) {
    for (Index first = 0; first < p; first += 8) {
      V sum[8] = {};
      for (Index j = p - 1; j >= 0; --j) {
        V x = at(moments, j);
        if (crossing == Crossing::even_to_odd) x = crossed(V{}, x, Lanes{});
        if (crossing == Crossing::odd_to_even) x = crossed(x, V{}, Lanes{});
#pragma GCC unroll 8
        for (int r = 0; r < 8; ++r) sum[r] = add(matrix[j * p + first + r], x, sum[r]);
      }
#pragma GCC unroll 8
      for (int r = 0; r < 8; ++r) store(field + (first + r) * w, at(field, first + r) + sum[r]);
    }
  }

  // Fetches, under the arithmetic, the outputs of two leaves and as much of a later input. Stores
  // that miss the cache would otherwise hold up all that follow them.
  struct OutputPrefetcher {
    static constexpr Index kLines = kRows * 4 * s * static_cast<Index>(sizeof(T)) / kCacheLine;
    const T* const* input;
    T* const* output;
    Index first;
    bool is_complex;

    void line(Index k) const {
      const auto bytes = static_cast<std::uintptr_t>(first) * sizeof(T) +
                         static_cast<std::uintptr_t>(k) / kRows * kCacheLine + (kCacheLine - 1);
      const std::size_t row = static_cast<std::size_t>(k) % kRows;
      prefetch(reinterpret_cast<std::uintptr_t>(input[row]) + bytes);
      const auto to = reinterpret_cast<std::uintptr_t>(output[row]);
      prefetch<3>(to + (is_complex ? 2 * bytes : bytes));
      if (is_complex) prefetch<3>(to + 2 * bytes - kCacheLine);
    }
  };

  using Column = V[2];  // one value of each of two leaves

  // The even or odd parts of the targets from First to s / 2 right of the centre.
  template <bool Odd, int First>
  static void part(const Weights& m, const T* points, const T* fields, Column* out,
                   const OutputPrefetcher& prefetcher) {
    constexpr int left = s / 2 + 1 - First;
    constexpr int passes = (left + kRowsAtOnce - 1) / kRowsAtOnce;
    constexpr int n = (left + passes - 1) / passes;
    V sum[n][2] = {};
    const auto term = [&](Index j, V a, V b) {
      const T* weights = (Odd ? m.odd : m.even)[j] + First;
#pragma GCC unroll 9
      for (int r = 0; r < n; ++r) {
        sum[r][0] = add(weights[r], a, sum[r][0]);
        sum[r][1] = add(weights[r], b, sum[r][1]);
      }
    };
#pragma GCC unroll 1
    for (Index b = 3 * s / 2 - 1; b >= 0; --b) {
      if (First < 2 && b < OutputPrefetcher::kLines / 2) {
        prefetcher.line((First + 1) * OutputPrefetcher::kLines / 2 - 1 - b);
      }
      const auto folded = [&](Index centre) {
        const V right = at(points, centre + b);
        return Odd ? right + at(points, centre - 1 - b) : right - at(points, centre - 1 - b);
      };
      term(b, folded(s / 2), folded(s + s / 2));
    }
#pragma GCC unroll 1
    for (Index j = p / 2 - 1; j >= 0; --j) {
      const Index degree = Odd ? 2 * j + 1 : 2 * j;
      term(3 * s / 2 + j, at(fields, degree), at(fields, p + degree));
    }
#pragma GCC unroll 9
    for (int r = 0; r < n; ++r) {
      out[First + r][0] = sum[r][0];
      out[First + r][1] = sum[r][1];
    }
    if constexpr (n < left) part<Odd, First + n>(m, points, fields, out, prefetcher);
  }

  // The sums at the s + 1 targets of each of two leaves.
  static void near_and_far(const Weights& m, const T* points, const T* fields, V (*h)[s + 1],
                           const OutputPrefetcher& prefetcher) {
    Column even[s / 2 + 1];
    Column odd[s / 2 + 1];
    part<false, 0>(m, points, fields, even, prefetcher);
    part<true, 1>(m, points, fields, odd, prefetcher);
    for (Index leaf = 0; leaf < 2; ++leaf) {
      h[leaf][s / 2] = even[0][leaf];
#pragma GCC unroll 16
      for (Index a = 1; a <= s / 2; ++a) {
        h[leaf][s / 2 + a] = even[a][leaf] + odd[a][leaf];
        h[leaf][s / 2 - a] = even[a][leaf] - odd[a][leaf];
      }
    }
  }

  // One leaf's outputs, from sample n of each row on.
  template <Combine How>
  static void scatter(const T* points, const V* h, Index n, T* const* rows) {
    for (Index k = 0; k < s; k += kRows) {
      V tile[kRows];
      V signal[kRows];
#pragma GCC unroll 8
      for (int r = 0; r < kRows; ++r) {
        signal[r] = at(points, k + r);
        tile[r] = crossed(h[k + r], h[k + r + 1], Lanes{});
        if constexpr (How == Combine::energy)
          tile[r] = fma(signal[r], signal[r], tile[r] * tile[r]);
        if constexpr (How == Combine::magnitude) tile[r] = magnitude<T>(signal[r], tile[r]);
      }
      transpose<2, 2>(tile, Lanes{});
      if constexpr (How == Combine::quadrature) transpose<2, 2>(signal, Lanes{});
#pragma GCC unroll 8
      for (int r = 0; r < kRows; ++r) {
        if constexpr (How == Combine::quadrature) {
          store(rows[r] + 2 * (n + 2 * k), zipped<0>(signal[r], tile[r], Lanes{}));
          store(rows[r] + 2 * (n + 2 * k) + w, zipped<1>(signal[r], tile[r], Lanes{}));
        } else {
          store(rows[r] + n + 2 * k, tile[r]);
        }
      }
    }
  }

  [[gnu::flatten]] static void evaluate(const Weights& m, const T* points, const T* fields,
                                        Index leaves, Combine how, T* const* rows,
                                        const T* const* later) {
    for (Index n = 0; n < 2 * s * leaves; n += 4 * s, points += 2 * s * w, fields += 2 * p * w) {
      V h[2][s + 1];
      near_and_far(m, points, fields, h, {later, rows, n, how == Combine::quadrature});
      for (Index leaf = 0; leaf < 2; ++leaf) {
        const T* own = points + leaf * s * w;
        const Index first = n + 2 * s * leaf;
        if (how == Combine::energy) {
          scatter<Combine::energy>(own, h[leaf], first, rows);
        } else if (how == Combine::magnitude) {
          scatter<Combine::magnitude>(own, h[leaf], first, rows);
        } else {
          scatter<Combine::quadrature>(own, h[leaf], first, rows);
        }
      }
    }
  }
};

}  // namespace ee::EE_ISA
