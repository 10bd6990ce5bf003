// Epochs into the lanes of a convolution, and their transforms back out to rows.
#pragma once

#include <utility>

#include "kernels/base/convolution_api.hpp"
#include "kernels/base/operators.hpp"
#include "kernels/base/transpose.hpp"

namespace ee::EE_ISA {

template <class T>
struct Epochs {
  using V = Vec<T>;
  using Lanes = std::make_integer_sequence<int, kWidth<T>>;
  static constexpr Index w = kWidth<T>;

  static T* slot(const Slots<T>& slots, Index t) {
    return (t % 2 == 0 ? slots.even : slots.odd) + t / 2 * slots.step;
  }

  template <bool Differentiate, class U>
  static U sample(const T* x) {
    return Differentiate ? (load<U>(x + 1) - load<U>(x - 1)) * T{0.5} : load<U>(x);
  }

  // Calls tile(t, at_t, at_next) for ranges of `size` samples that cover the rows, with the slots
  // of their first two samples. The last overlaps the one before it. Shorter rows go to single(t).
  template <class Tile, class Single>
  static void cover(const EpochRows<T>& in, Slots<T> slots, Index size, Tile tile, Single single) {
    const Index last = in.end - size;
    if (last < in.begin) {
      for (Index t = in.begin; t < in.end; ++t) single(t);
      return;
    }
    const Index advance = size / 2 * slots.step;
    T* at_t = slot(slots, in.begin);
    T* at_next = slot(slots, in.begin + 1);
    for (Index t = in.begin; t < last; t += size, at_t += advance, at_next += advance) {
      tile(t, at_t, at_next);
    }
    tile(last, slot(slots, last), slot(slots, last + 1));
  }

  template <bool Differentiate>
  [[gnu::flatten]] static void gather_as(const EpochRows<T> in, const T* offsets, Slots<T> to) {
    const T* rows[w];
    for (Index r = 0; r < w; ++r) rows[r] = in.rows[min(r, in.lanes - 1)];
    const V offset = in.lanes == 1 ? splat<V>(offsets[0]) : load<V>(offsets);
    const auto single = [&](Index t) {
      for (Index r = 0; r < in.lanes; ++r) {
        slot(to, t)[r] = sample<Differentiate, T>(in.rows[r] + t) - offsets[r];
      }
    };
    const auto one_row = [&](Index t, T* at_t, T* at_next) {
      const V a = sample<Differentiate, V>(rows[0] + t) - offset;
      const V b = sample<Differentiate, V>(rows[0] + t + w) - offset;
      const bool apart = to.step == 1;  // otherwise the samples lie in order
      store(at_t, apart ? unzipped<0>(a, b, Lanes{}) : a);
      store(apart ? at_next : at_t + w, apart ? unzipped<1>(a, b, Lanes{}) : b);
    };
    const auto all_rows = [&](Index t, T* at_t, T* at_next) {
      V tile[w];
#pragma GCC unroll 16
      for (int r = 0; r < w; ++r) tile[r] = sample<Differentiate, V>(rows[r] + t);
      transpose<1>(tile, Lanes{});
#pragma GCC unroll 16
      for (int r = 0; r < w; ++r) {
        store((r % 2 == 0 ? at_t : at_next) + r / 2 * to.step,
              Differentiate ? tile[r] : tile[r] - offset);
      }
    };
    if (in.lanes == 1) {
      cover(in, to, 2 * w, one_row, single);
    } else {
      cover(in, to, w, all_rows, single);
    }
  }

  static void gather(const EpochRows<T>& in, const T* offsets, Slots<T> to) {
    (in.differentiate ? gather_as<true> : gather_as<false>)(in, offsets, to);
  }

  template <Combine How, class U>
  static void put(U s, U h, T* row, Index t) {
    if constexpr (How != Combine::quadrature) {
      store(row + t, How == Combine::energy ? fma(s, s, h * h) : magnitude<T>(s, h));
    } else if constexpr (sizeof(U) == sizeof(T)) {
      row[2 * t] = s;
      row[2 * t + 1] = h;
    } else {
      store(row + 2 * t, zipped<0>(s, h, Lanes{}));
      store(row + 2 * t + w, zipped<1>(s, h, Lanes{}));
    }
  }

  template <Combine How, bool Differentiate = false>
  [[gnu::flatten]] static bool scatter_as(const EpochRows<T> in, Slots<T> from, T* const* to) {
    const T* rows[w];
    T* out[w];
    for (Index r = 0; r < w; ++r) {
      rows[r] = in.rows[min(r, in.lanes - 1)];
      out[r] = to[min(r, in.lanes - 1)];
    }
    V zero_if_finite{};  // 0 * h is NaN for NaN and Inf, and 0 otherwise
    const auto single = [&](Index t) {
      for (Index r = 0; r < in.lanes; ++r) {
        const T h = slot(from, t)[r];
        zero_if_finite *= h;
        put<How>(sample<Differentiate, T>(in.rows[r] + t), h, to[r], t);
      }
    };
    const auto one_row = [&](Index t, const T* at_t, const T* at_next) {
      const bool apart = from.step == 1;
      const V a = load<V>(at_t);
      const V b = load<V>(apart ? at_next : at_t + w);
      zero_if_finite += a * T{0} * b;
      put<How>(sample<Differentiate, V>(rows[0] + t), apart ? zipped<0>(a, b, Lanes{}) : a, out[0],
               t);
      put<How>(sample<Differentiate, V>(rows[0] + t + w), apart ? zipped<1>(a, b, Lanes{}) : b,
               out[0], t + w);
    };
    const auto all_rows = [&](Index t, const T* at_t, const T* at_next) {
      V tile[w];
      V zero{};
#pragma GCC unroll 16
      for (int r = 0; r < w; ++r) {
        tile[r] = load<V>((r % 2 == 0 ? at_t : at_next) + r / 2 * from.step);
        zero *= tile[r];
      }
      zero_if_finite += zero;
      transpose<1>(tile, Lanes{});
#pragma GCC unroll 16
      for (int r = 0; r < w; ++r)
        put<How>(sample<Differentiate, V>(rows[r] + t), tile[r], out[r], t);
    };
    if (in.lanes == 1) {
      cover(in, from, 2 * w, one_row, single);
    } else {
      cover(in, from, w, all_rows, single);
    }
    return !any(zero_if_finite != 0);
  }

  static bool scatter(const EpochRows<T>& in, Slots<T> from, Combine how, T* const* out) {
    if (in.differentiate) return scatter_as<Combine::energy, true>(in, from, out);
    if (how == Combine::energy) return scatter_as<Combine::energy>(in, from, out);
    if (how == Combine::magnitude) return scatter_as<Combine::magnitude>(in, from, out);
    return scatter_as<Combine::quadrature>(in, from, out);
  }
};

}  // namespace ee::EE_ISA
