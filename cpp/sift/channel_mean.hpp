// The mean of one channel's envelopes. It is used as LocalMean is.
#pragma once

#include <algorithm>

#include "base/dispatch.hpp"
#include "base/parallel.hpp"
#include "sift/step.hpp"

namespace ee {

class ChannelMean {
 public:
  ChannelMean(Index length, Team* team) : team_(*team), length_(length) {}

  void load(const double* x, double flat, Index pin_step) {
    std::copy_n(x, length_, samples_.data());
    flat_ = flat;
    pin_step_ = pin_step;
  }
  void store(double* x) const { std::copy_n(samples_.data(), length_, x); }

  Survey compute() {
    team_.check();
    const SiftSignal signal = {samples_.data(), nullptr, 1, length_, stride_, 1, flat_, pin_step_};
    Survey survey;
    survey.add(
        kernels_.both_envelopes(signal, workspace_.scratch(), first_.data(), second_.data()));
    return survey;
  }
  void subtract() {
    kernels_.subtract_mean(first_.data(), second_.data(), length_, samples_.data());
  }
  [[nodiscard]] Index count_above(double limit) const {
    return kernels_.count_above(first_.data(), second_.data(), length_, limit);
  }

 private:
  const SiftKernels& kernels_ = *kernels().sift;
  Team& team_;
  Index length_;
  Index stride_ = sift_stride(length_);
  double flat_ = 0;
  Index pin_step_ = 0;
  Buffer<double> samples_{stride_}, first_{stride_}, second_{stride_};
  Workspace workspace_{stride_, 1, false};
};

}  // namespace ee
