#include "sift/ensemble.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "sift/channel_mean.hpp"
#include "sift/imf.hpp"

namespace ee {
namespace {

double standard_deviation(const double* x, Index length) {
  const double mean = std::accumulate(x, x + length, 0.0) / static_cast<double>(length);
  double squares = 0;
  for (Index t = 0; t < length; ++t) squares += (x[t] - mean) * (x[t] - mean);
  return std::sqrt(squares / static_cast<double>(length));
}

// Each trial has a signal that loses one IMF in each round, and a result of that round.
class Trial {
 public:
  Trial(const double* x, Index length, const SiftOptions& options)
      : options_(&options),
        length_(length),
        rest_(x, x + length),
        result_(rest_.size()),
        flat_(flat_step(x, 1, length)) {}

  [[nodiscard]] double* result() { return result_.data(); }
  [[nodiscard]] const Sifted& sifted() const { return sifted_; }
  [[nodiscard]] bool has_more(ChannelMean& mean) const {
    return has_imf(mean, rest_.data(), flat_);
  }

  // Starts a round: the signal's next IMF becomes the result. Without one, that is zero.
  bool take_imf(ChannelMean& mean) {
    const auto found = first_imf(mean, rest_.data(), length_, flat_, *options_, result());
    sifted_ = found.value_or(Sifted{0, true});
    if (!found) std::fill(result_.begin(), result_.end(), 0.0);
    for (std::size_t t = 0; t < rest_.size(); ++t) rest_[t] -= result_[t];
    return found.has_value();
  }

  // The result, times `scale` and added to x, is replaced by what its first IMF leaves.
  void to_local_mean(ChannelMean& mean, const double* x, double scale) {
    double* y = result();
    for (Index t = 0; t < length_; ++t) y[t] = x[t] + scale * y[t];
    std::vector<double> imf(result_.size());
    const auto found = first_imf(mean, y, length_, flat_step(y, 1, length_), *options_, imf.data());
    const Sifted own = found.value_or(Sifted{0, true});
    sifted_ = {std::max(sifted_.iterations, own.iterations), sifted_.converged && own.converged};
    for (std::size_t t = 0; t < imf.size(); ++t) y[t] -= imf[t];
  }

 private:
  const SiftOptions* options_;
  Index length_;
  std::vector<double> rest_, result_;
  double flat_;
  Sifted sifted_ = {0, true};
};

struct Round {
  std::vector<double> mean;  // of the trials' results, summed in their order
  Sifted sifted;
};

template <class Work>
Round run_round(std::vector<Trial>& trials, Index length, Team& team, Work work) {
  const auto count = static_cast<Index>(trials.size());
  const Index threads = team.threads_for(count * length * kStepsOfAnEmd);
  PerThread<ChannelMean> means(threads);
  team.run(count, threads, [&](Index k, Index thread) {
    work(trials[static_cast<std::size_t>(k)], means.get(thread, length, &team));
  });
  Round found = {std::vector<double>(static_cast<std::size_t>(length)), {0, true}};
  for (Trial& trial : trials) {
    const double* result = trial.result();
    for (std::size_t t = 0; t < found.mean.size(); ++t) found.mean[t] += result[t];
    found.sifted = {std::max(found.sifted.iterations, trial.sifted().iterations),
                    found.sifted.converged && trial.sifted().converged};
  }
  for (double& value : found.mean) value /= static_cast<double>(count);
  return found;
}

}  // namespace

// Wu and Huang (2009): IMF k is the mean of the k-th IMFs of the noisy copies.
Modes eemd(double* x, Index length, const Noise& noise, const SiftOptions& options, Team& team) {
  Modes modes;
  if (length < kShortestToSift) return modes;
  const double scale = noise.level * standard_deviation(x, length);
  std::vector<Trial> trials;
  std::vector<double> noisy(static_cast<std::size_t>(length));
  for (Index k = 0; k < noise.trials; ++k) {
    std::transform(x, x + length, noise.values + k * length, noisy.begin(),
                   [=](double value, double white) { return value + scale * white; });
    trials.emplace_back(noisy.data(), length, options);
  }
  ChannelMean own(length, &team);
  while (std::any_of(trials.begin(), trials.end(),
                     [&](const Trial& trial) { return trial.has_more(own); })) {
    if (static_cast<Index>(modes.imfs.size()) >= options.max_imfs) {
      modes.exhausted = false;
      break;
    }
    Round found = run_round(trials, length, team,
                            [](Trial& trial, ChannelMean& mean) { trial.take_imf(mean); });
    for (std::size_t t = 0; t < found.mean.size(); ++t) x[t] -= found.mean[t];
    modes.add(std::move(found.mean), found.sifted.iterations, found.sifted.converged);
  }
  return modes;
}

// Colominas, Schlotthauer and Torres (2014): the next residue is the mean of the local means of
// this one plus each noise's next IMF.
Modes iceemdan(double* x, Index length, const Noise& noise, const SiftOptions& options,
               Team& team) {
  Modes modes;
  if (length < kShortestToSift) return modes;
  std::vector<Trial> trials;
  trials.reserve(static_cast<std::size_t>(noise.trials));
  for (Index k = 0; k < noise.trials; ++k) {
    trials.emplace_back(noise.values + k * length, length, options);
  }
  const double flat = flat_step(x, 1, length);
  ChannelMean own(length, &team);
  while (has_imf(own, x, flat)) {
    if (static_cast<Index>(modes.imfs.size()) >= options.max_imfs) {
      modes.exhausted = false;
      break;
    }
    const double scale = noise.level * standard_deviation(x, length);
    Round found = run_round(trials, length, team, [&](Trial& trial, ChannelMean& mean) {
      // Only the noise's first IMF is scaled to unit variance, as in the paper.
      const bool is_normalised = trial.take_imf(mean) && modes.imfs.empty();
      const double size = is_normalised ? standard_deviation(trial.result(), length) : 1;
      trial.to_local_mean(mean, x, scale / size);
    });
    for (std::size_t t = 0; t < found.mean.size(); ++t) {
      found.mean[t] = x[t] - found.mean[t];
      x[t] -= found.mean[t];
    }
    modes.add(std::move(found.mean), found.sifted.iterations, found.sifted.converged);
  }
  return modes;
}

}  // namespace ee
