#include "sift/sift.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "sift/local_mean.hpp"

namespace ee {
namespace {

// Steps below this are rounding left by earlier modes, and must not become modes themselves.
double flat_step(const double* x, Index channels, Index length) {
  double flat = 0;
  for (Index c = 0; c < channels; ++c) {
    const auto [low, high] = std::minmax_element(x + c * length, x + (c + 1) * length);
    flat = std::max({flat, 1e-10 * (*high - *low), 1e-13 * std::max(*high, -*low)});
  }
  return flat;
}

// Rilling, Flandrin and Goncalves (2003): the mean is small beside the amplitude nearly everywhere.
bool rilling_holds(const LocalMean& mean, Index length, const std::array<double, 3>& limits) {
  const auto [usual, hard, share] = limits;
  Index above = 0;
  for (Index t = 0; t < length; ++t) {
    const double ratio = mean.mean_over_amplitude(t);
    if (ratio > usual) ++above;
    if (ratio > hard || static_cast<double>(above) > share * static_cast<double>(length)) {
      return false;
    }
  }
  return true;
}

}  // namespace

Modes sift(double* x, Index channels, Index length, const double* directions, Index count,
           const SiftOptions& options, Team& team) {
  Modes modes;
  modes.exhausted = length < 5;  // too short for three extrema
  if (modes.exhausted) return modes;
  const double flat = flat_step(x, channels, length);
  LocalMean mean(channels, length, directions, count, options.s_number == 0, team);
  while (true) {
    mean.load(x, flat);
    LocalMean::Survey survey = mean.compute();
    modes.exhausted = survey.usable == 0;
    if (modes.exhausted || static_cast<Index>(modes.imfs.size()) == options.max_imfs) return modes;

    Index iterations = 0;
    Index streak = 0;
    const auto converged = [&] {
      if (survey.usable == 0) return true;
      return options.s_number > 0 ? streak >= options.s_number
                                  : rilling_holds(mean, length, options.rilling);
    };
    bool done = converged();
    for (; !done && iterations < options.max_iterations; ++iterations) {
      mean.subtract();
      survey = mean.compute();
      streak = survey.imbalance <= options.s_tolerance ? streak + 1 : 0;
      done = converged();
    }

    std::vector<double> imf(static_cast<std::size_t>(channels * length));
    mean.store(imf.data());
    for (std::size_t i = 0; i < imf.size(); ++i) x[i] -= imf[i];
    modes.imfs.push_back(std::move(imf));
    modes.iterations.push_back(iterations);
    modes.converged.push_back(done);
  }
}

}  // namespace ee
