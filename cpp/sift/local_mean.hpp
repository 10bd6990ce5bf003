// The mean of several channels' envelopes over a set of directions: one step of sifting.
#pragma once

#include <memory>
#include <vector>

#include "base/buffer.hpp"
#include "base/parallel.hpp"
#include "sift/step.hpp"

namespace ee {

class LocalMean {
 public:
  // `directions` is (count, channels), and must outlive this.
  LocalMean(Index channels, Index length, const double* directions, Index count,
            bool with_amplitude, Team& team);
  LocalMean(const LocalMean&) = delete;
  LocalMean& operator=(const LocalMean&) = delete;
  ~LocalMean();

  // Takes a (channel, time) signal, in which steps up to `flat` count as none.
  void load(const double* x, double flat, Index pin_step);
  void store(double* x) const;

  Survey compute();
  void subtract();

  // The samples at which the mean is longer than `limit` times half the distance between the
  // envelopes. Needs with_amplitude.
  [[nodiscard]] Index count_above(double limit) const;

 private:
  struct Share;

  [[nodiscard]] Index tiled_index(Index channel, Index t) const {
    return (channel / kSiftTile * signal_.stride + t) * kSiftTile + channel % kSiftTile;
  }
  void merge_shares();

  Team& team_;
  const double* directions_;
  Index count_;
  bool with_amplitude_;
  SiftSignal signal_;
  Index size_;  // of the tiled signal
  Buffer<double> rows_, tiled_, mean_;
  std::vector<Share> shares_;
  std::vector<std::unique_ptr<Workspace>> workspaces_;
  Index usable_ = 0;
};

}  // namespace ee
