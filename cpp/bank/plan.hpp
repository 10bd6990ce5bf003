// What the bands of one group share: a blocking, its transform, and their frequency responses.
#pragma once

#include <algorithm>
#include <complex>
#include <numeric>
#include <type_traits>
#include <vector>

#include "bank/bank.hpp"
#include "base/fourier.hpp"

namespace ee {

// In float32 the signal is differenced first, and the taps are summed up to undo that. An offset, a
// drift and slow waves then cost no precision.
template <class T>
constexpr bool kDifferences = std::is_same_v<T, float>;

template <class T>
struct GroupPlan {
  GroupPlan(const std::vector<BankBand>& all, const BandGroup& group, const BankGrid& grid,
            BandOutput output)
      : blocking(group.blocking),
        blocks(ceil_div(grid.outputs, blocking.hop)),
        parts(output == BandOutput::real ? 1 : 2),
        fourier(blocking.size, Modulus::right_angle) {
    if constexpr (kDifferences<T>) {
      add_bands(all, group, grid, Fourier<double>(blocking.size, Modulus::right_angle));
    } else {
      add_bands(all, group, grid, fourier);
    }
  }

  Blocking blocking;
  Index blocks;  // of each channel
  Index parts;   // real filters in a band: its real part, and its imaginary part if that is wanted
  Fourier<T> fourier;
  std::vector<const BankBand*> bands;
  std::vector<Buffer<T>> responses;

 private:
  void add_bands(const std::vector<BankBand>& all, const BandGroup& group, const BankGrid& grid,
                 const Fourier<double>& precise) {
    for (const std::size_t band : group.bands) {
      bands.push_back(&all[band]);
      responses.push_back(response_of(all[band], grid.decimation, precise));
    }
  }

  // In the order that BankKernels::filter reads. A block starts `half` samples before its first
  // output, so the tap that meets frame q acts at a lag of -q frames.
  [[nodiscard]] Buffer<T> response_of(const BankBand& band, Index decimation,
                                      const Fourier<double>& precise) const {
    const Index size = blocking.size;
    const Index lanes = parts * blocking.phases;
    const SplitBuffer<double> buffer(size * lanes);
    const Split<double> z = buffer.parts();
    std::complex<double> tap = 0;
    for (Index lag = -band.half; lag <= band.half; ++lag) {
      tap = band.taps[band.half + lag] + (kDifferences<T> ? tap : 0.0);
      const Index sample = blocking.half - lag;
      const Index frames = blocking.omitted - sample / decimation;
      const Index frame = frames < 0 ? frames + 2 * size : frames;
      const double scale = (frames < 0 ? -1.0 : 1.0) / static_cast<double>(size);
      double* to =
          (frame < size ? z.re : z.im) + frame % size * lanes + sample % decimation * parts;
      to[0] += scale * tap.real();
      if (parts == 2) to[1] += scale * tap.imag();
    }
    precise.forward(z, lanes);
    Buffer<T> response(2 * size * lanes);
    for (Index i = 0; i < size * lanes; ++i) {
      response.data()[2 * i] = static_cast<T>(z.re[i]);
      response.data()[2 * i + 1] = static_cast<T>(z.im[i]);
    }
    return response;
  }
};

}  // namespace ee
