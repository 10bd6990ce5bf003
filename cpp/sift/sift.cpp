#include "sift/sift.hpp"

#include <utility>

#include "sift/channel_mean.hpp"
#include "sift/imf.hpp"
#include "sift/local_mean.hpp"

namespace ee {
namespace {

template <class Mean>
Modes decompose(Mean& mean, double* x, Index channels, Index length, SiftOptions options) {
  Modes modes;
  const double flat = flat_step(x, channels, length);
  while (static_cast<Index>(modes.imfs.size()) < options.max_imfs) {
    std::vector<double> imf(static_cast<std::size_t>(channels * length));
    const auto sifted = first_imf(mean, x, length, flat, options, imf.data());
    if (!sifted) return modes;
    for (std::size_t i = 0; i < imf.size(); ++i) x[i] -= imf[i];
    modes.add(std::move(imf), sifted->iterations, sifted->converged);
    // Each IMF is slower than the last. Without this, a few close extrema could be pinned for ever.
    options.pin_step = std::min(2 * options.pin_step, length);
  }
  modes.exhausted = !has_imf(mean, x, flat);
  return modes;
}

}  // namespace

Modes sift(double* x, Index channels, Index length, const double* directions, Index count,
           const SiftOptions& options, Team& team) {
  if (length < kShortestToSift) return {};
  if (channels == 1) {
    ChannelMean mean(length, &team);
    return decompose(mean, x, 1, length, options);
  }
  LocalMean mean(channels, length, directions, count, options.s_number == 0, team);
  return decompose(mean, x, channels, length, options);
}

std::vector<Modes> sift_each(double* x, Index signals, Index length, const SiftOptions& options,
                             Team& team) {
  std::vector<Modes> all(static_cast<std::size_t>(signals));
  team.run(signals, team.threads_for(signals * length * kStepsOfAnEmd), [&](Index k, Index) {
    all[static_cast<std::size_t>(k)] = sift(x + k * length, 1, length, nullptr, 0, options, team);
  });
  return all;
}

}  // namespace ee
