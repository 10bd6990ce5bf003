// Into and out of the transform of a power spectrum; spectrum/periodogram.hpp has the method.
#pragma once

#include "kernels/base/butterflies.hpp"
#include "kernels/base/transpose.hpp"
#include "kernels/spectrum/spectrum_api.hpp"

namespace ee::EE_ISA {

// Rows and frames take the same steps in the same order, and so give the same bits.
class Taper {
 public:
  explicit Taper(const Tapering& to)
      : taper_(to.taper),
        even_(to.even),
        odd_(to.odd),
        step_(to.step),
        offset_(load<F64>(to.offsets)),
        sum_(load<F64>(to.sums)) {}

  void put_pair(Index t, F64 first, F64 second) {
    first -= offset_;
    second -= offset_;
    sum_ += first + second;
    store(even_ + (t >> 1) * step_, first * taper_[t]);
    store(odd_ + (t >> 1) * step_, second * taper_[t + 1]);
  }

  void put_last(Index t, F64 frame) {
    sum_ += frame - offset_;
    store(even_ + (t >> 1) * step_, (frame - offset_) * taper_[t]);
  }

  // frame(t) gives the samples from `t` up to `end`.
  template <class Frame>
  F64 finish(Index t, Index end, Frame frame) {
    for (; t + 2 <= end; t += 2) put_pair(t, frame(t), frame(t + 1));
    if (t < end) put_last(t, frame(t));
    return sum_;
  }

 private:
  const double* taper_;
  double* even_;
  double* odd_;
  Index step_;
  F64 offset_, sum_;
};

inline void taper_rows(const Tapering& to, const double* const* given, Index ahead) {
  constexpr int w = kLanes;
  const double* rows[w];
  for (int r = 0; r < w; ++r) rows[r] = given[r];
  Taper taper(to);
  const Index begin = to.begin;
  const Index end = to.end;
  Index t = begin;
  for (; t + w <= end; t += w) {
    F64 tile[w];
#pragma GCC unroll 8
    for (int r = 0; r < w; ++r) {
      tile[r] = load<F64>(rows[r] + t - begin);
      if (t % 8 != 0) continue;  // once for each cache line
      prefetch(reinterpret_cast<std::uintptr_t>(rows[r] + t - begin) +
               static_cast<std::uintptr_t>(ahead));
    }
    transpose<1>(tile, std::make_integer_sequence<int, w>{});
#pragma GCC unroll 4
    for (int r = 0; r < w; r += 2) taper.put_pair(t + r, tile[r], tile[r + 1]);
  }
  store(to.sums, taper.finish(t, end, [&](Index sample) {
    F64 frame = {};
    for (int r = 0; r < w; ++r) frame[r] = rows[r][sample - begin];
    return frame;
  }));
}

inline void taper_frames(const Tapering& to, const double* frames) {
  const Index begin = to.begin;
  store(to.sums, Taper(to).finish(begin, to.end, [=](Index t) {
    return load<F64>(frames + (t - begin) * kLanes);
  }));
}

inline void add_power(const Bin* bins, Index count, Split<double> z, const double* means,
                      bool first, double* total) {
  const F64 minus_mean = -load<F64>(means);
  for (const Bin* bin = bins; bin < bins + count; ++bin, total += kLanes) {
    const Complex<F64> a = load_complex<F64>(z, bin->place);
    const Complex<F64> mirror = load_complex<F64>(z, bin->mirror);
    const Complex<F64> sum = {a.re + mirror.re, a.im - mirror.im};
    const Complex<F64> difference = {a.re - mirror.re, a.im + mirror.im};
    const Complex<F64> value =
        sum.plus_product(difference, {all(bin->twiddle_re), all(bin->twiddle_im)})
            .plus_scaled(minus_mean, {all(bin->taper_re), all(bin->taper_im)});
    const F64 power = fma(value.re, value.re, value.im * value.im);
    store(total, fma(power, all(bin->scale), first ? F64{} : load<F64>(total)));
  }
}

}  // namespace ee::EE_ISA
