// The mean of a signal's envelopes over a set of directions: one step of sifting.
#pragma once

#include <memory>
#include <vector>

#include "engine/buffer.hpp"
#include "engine/parallel.hpp"
#include "kernels/sift_api.hpp"

namespace ee {

class LocalMean {
 public:
  struct Survey {
    Index usable = 0;  // directions with three extrema or more
    // The least share, among them, by which extrema and zero crossings differ; one counts as none.
    double imbalance = 1;
  };

  // `directions` is (count, channels), and must outlive this.
  LocalMean(Index channels, Index length, const double* directions, Index count,
            bool with_amplitude, Team& team);
  LocalMean(const LocalMean&) = delete;
  LocalMean& operator=(const LocalMean&) = delete;
  ~LocalMean();

  // Takes a (channel, time) signal, in which steps up to `flat` count as none.
  void load(const double* x, double flat);
  void store(double* x) const;

  Survey compute();
  void subtract();

  // The length of the mean over half the distance between the envelopes. Needs with_amplitude.
  [[nodiscard]] double mean_over_amplitude(Index t) const;

 private:
  struct Share;
  class Workspace;

  [[nodiscard]] Index tiled_index(Index channel, Index t) const {
    return (channel / width_ * signal_.stride + t) * width_ + channel % width_;
  }
  void merge_shares();

  Team& team_;
  const double* directions_;
  Index count_;
  bool with_amplitude_;
  Index width_;  // of a tile
  SiftSignal signal_;
  Index size_;  // of the tiled signal
  Buffer<double> rows_, tiled_, mean_;
  std::vector<Share> shares_;
  std::vector<std::unique_ptr<Workspace>> workspaces_;
  Index usable_ = 0;
};

}  // namespace ee
