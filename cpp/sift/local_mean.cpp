#include "sift/local_mean.hpp"

#include <algorithm>

#include "base/dispatch.hpp"

namespace ee {
namespace {

constexpr Index kMaxShares = 16;
constexpr Index kWorkPerShare = Index{1} << 20;    // samples times channels times directions
constexpr Index kMaxShareValues = Index{1} << 25;  // in all shares together, to bound the memory
constexpr Index kFewestDirections = 8;  // in a share, or adding the shares would cost too much

void move_into(double* total, double* part, Index n) {
  for (Index i = 0; i < n; ++i) total[i] += part[i];
  std::fill_n(part, n, 0.0);
}

}  // namespace

// The sums over a fixed range of directions. How many there are depends on the size of the problem
// and not on the threads, so neither does the rounding.
struct LocalMean::Share {
  Buffer<double> jumps, anchors, amplitude;
  Survey survey;
};

LocalMean::LocalMean(Index channels, Index length, const double* directions, Index count,
                     bool with_amplitude, Team& team)
    : team_(team),
      directions_(directions),
      count_(count),
      with_amplitude_(with_amplitude),
      signal_{
          nullptr, nullptr, channels, length, sift_stride(length), ceil_div(channels, kSiftTile),
          0,       0},
      size_(signal_.tiles * signal_.stride * kSiftTile),
      rows_(channels * signal_.stride),
      tiled_(size_),
      mean_(size_) {
  signal_.rows = rows_.data();
  signal_.tiled = tiled_.data();
  const Index most = std::min({size_ * count / kWorkPerShare, count / kFewestDirections,
                               std::max<Index>(kMaxShareValues / size_, 2), kMaxShares});
  Index shares = 1;
  while (2 * shares <= most) shares *= 2;
  for (Index i = 0; i < shares; ++i) {
    shares_.push_back({Buffer<double>(size_),
                       Buffer<double>(anchors_for(size_)),
                       Buffer<double>(with_amplitude ? signal_.stride : 0),
                       {}});
  }
  workspaces_.resize(static_cast<std::size_t>(std::min(shares, team.threads_for(size_ * count))));
}

LocalMean::~LocalMean() = default;

void LocalMean::load(const double* x, double flat, Index pin_step) {
  signal_.flat = flat;
  signal_.pin_step = pin_step;
  for (Index c = 0; c < signal_.channels; ++c, x += signal_.length) {
    std::copy_n(x, signal_.length, rows_.data() + c * signal_.stride);
    double* column = tiled_.data() + tiled_index(c, 0);
    for (Index t = 0; t < signal_.length; ++t) column[t * kSiftTile] = x[t];
  }
}

void LocalMean::store(double* x) const {
  for (Index c = 0; c < signal_.channels; ++c) {
    std::copy_n(rows_.data() + c * signal_.stride, signal_.length, x + c * signal_.length);
  }
}

Survey LocalMean::compute() {
  const auto n_shares = static_cast<Index>(shares_.size());
  team_.run(n_shares, static_cast<Index>(workspaces_.size()), [&](Index index, Index thread) {
    auto& workspace = workspaces_[static_cast<std::size_t>(thread)];
    if (!workspace)
      workspace = std::make_unique<Workspace>(signal_.stride, kSiftTile, with_amplitude_);
    Share& share = shares_[static_cast<std::size_t>(index)];
    double* amplitude = with_amplitude_ ? share.amplitude.data() : nullptr;
    if (with_amplitude_) std::fill_n(amplitude, signal_.stride, 0.0);
    Survey survey;
    for (Index k = index * count_ / n_shares; k < (index + 1) * count_ / n_shares; ++k) {
      if (k % 8 == 0 || size_ > kWorkPerShare) team_.check();
      survey.add(kernels().sift->add_envelopes(
          signal_, directions_ + k * signal_.channels, workspace->scratch(),
          {share.jumps.data(), share.anchors.data()}, amplitude));
    }
    share.survey = survey;
  });

  merge_shares();
  const Share& total = shares_.front();
  usable_ = total.survey.usable;
  if (usable_ > 0) {
    kernels().sift->evaluate(signal_, {total.jumps.data(), total.anchors.data()},
                             0.5 / static_cast<double>(usable_), mean_.data());
  }
  return total.survey;
}

void LocalMean::merge_shares() {
  Share& total = shares_.front();
  for (auto share = shares_.begin() + 1; share != shares_.end(); ++share) {
    move_into(total.jumps.data(), share->jumps.data(), size_);
    move_into(total.anchors.data(), share->anchors.data(), anchors_for(size_));
    if (with_amplitude_) move_into(total.amplitude.data(), share->amplitude.data(), signal_.length);
    total.survey.usable += share->survey.usable;
    total.survey.imbalance = std::min(total.survey.imbalance, share->survey.imbalance);
  }
}

void LocalMean::subtract() {
  double* tiled = tiled_.data();
  const double* mean = mean_.data();
  for (Index i = 0; i < size_; ++i) tiled[i] -= mean[i];
  for (Index c = 0; c < signal_.channels; ++c) {
    const double* column = tiled + tiled_index(c, 0);
    double* row = rows_.data() + c * signal_.stride;
    for (Index t = 0; t < signal_.length; ++t) row[t] = column[t * kSiftTile];
  }
}

Index LocalMean::count_above(double limit) const {
  const double* distances = shares_.front().amplitude.data();  // summed over the directions
  const double scale = limit / static_cast<double>(2 * usable_);
  Index count = 0;
  for (Index t = 0; t < signal_.length; ++t) {
    double squares = 0;
    for (Index c = 0; c < signal_.channels; ++c) {
      const double mean = mean_.data()[tiled_index(c, t)];
      squares += mean * mean;
    }
    const double most = scale * distances[t];
    if (squares > most * most) ++count;
  }
  return count;
}

}  // namespace ee
