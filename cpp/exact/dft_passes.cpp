#include "exact/dft_passes.hpp"

#include <algorithm>
#include <array>

#include "engine/dispatch.hpp"

namespace ee {
namespace {

constexpr Index kBlock = 1024;

template <class T>
std::optional<std::pair<Index, Index>> prepare(const View& in, Index first, bool differentiate,
                                               const View& rows) {
  const FlatKernels<T>& kernel = flat_kernels<T>();
  const Index n = in.time.size;
  std::array<T, kBlock + 2> block;
  for (Index r = 0; r < rows.channels(); ++r) {
    const Port<T> source(in, {first + r, 1, 1});
    T* row = reinterpret_cast<T*>(rows.at(r, 0));
    for (Index t = 0; t < n; t += kBlock) {
      const Index frames = std::min(kBlock, n - t);
      T* x = differentiate ? block.data() + 1 : row + t;
      source.read(t, frames, x);
      const Index bad = kernel.first_non_finite(x, frames);
      if (bad < frames) return std::pair(first + r, t + bad);
      if (!differentiate) continue;
      source.read((t + n - 1) % n, 1, x - 1);
      source.read((t + frames) % n, 1, x + frames);
      kernel.derivative(x, 1, frames, row + t);
    }
  }
  return std::nullopt;
}

template <class T>
void finish(const View& signal, const View& quadrature, Combine combine, bool zero_ends,
            const View& out, Index first) {
  const Index n = out.time.size;
  std::array<T, 2 * kBlock> block;
  for (Index r = 0; r < signal.channels(); ++r) {
    const Port<T> sink(out, {first + r, 1, 1});
    for (Index t = 0; t < n; t += kBlock) {
      const Index frames = std::min(kBlock, n - t);
      const T* s = reinterpret_cast<const T*>(signal.at(r, t));
      const T* h = reinterpret_cast<const T*>(quadrature.at(r, t));
      T* to = sink.direct(t) != nullptr ? sink.direct(t) : block.data();
      if (combine == Combine::quadrature) {
        for (Index i = 0; i < frames; ++i) {
          to[2 * i] = s[i];
          to[2 * i + 1] = h[i];
        }
      } else {
        flat_kernels<T>().combine(s, h, frames, combine, to);
      }
      if (zero_ends && t == 0) to[0] = 0;
      if (zero_ends && t + frames == n) to[frames - 1] = 0;
      if (to == block.data()) sink.write(to, t, frames);
    }
  }
}

}  // namespace

std::optional<std::pair<Index, Index>> dft_prepare(const View& in, Index first, bool differentiate,
                                                   const View& rows) {
  return (rows.format == Format::f32 ? prepare<float> : prepare<double>)(in, first, differentiate,
                                                                         rows);
}

void dft_finish(const View& signal, const View& quadrature, Combine combine, bool zero_ends,
                const View& out, Index first) {
  (signal.format == Format::f32 ? finish<float> : finish<double>)(signal, quadrature, combine,
                                                                  zero_ends, out, first);
}

}  // namespace ee
