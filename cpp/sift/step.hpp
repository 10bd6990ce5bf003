// What a step of sifting needs and finds, for one channel or several.
#pragma once

#include <algorithm>
#include <cstdlib>
#include <vector>

#include "base/buffer.hpp"
#include "kernels/sift/sift_api.hpp"

namespace ee {

// The room for a row of samples, which kernels read and write up to a span too far.
constexpr Index sift_stride(Index length) { return round_up(length, kSiftSpan) + kSiftSpan; }
constexpr Index anchors_for(Index values) { return values / kSiftSpan * 4; }

// What the stopping rules need to know of the directions' extrema.
struct Survey {
  Index usable = 0;  // directions with three extrema or more
  // The least share, among them, by which extrema and zero crossings differ; one counts as none.
  double imbalance = 1;

  void add(const SiftCounts& counts) {
    if (counts.extrema < kFewestExtrema) return;
    ++usable;
    const Index excess = std::abs(counts.extrema - counts.crossings);
    const double share = static_cast<double>(excess) / static_cast<double>(counts.extrema);
    imbalance = std::min(imbalance, excess <= 1 ? 0 : share);
  }
};

// One thread's scratch memory.
class Workspace {
 public:
  Workspace(Index stride, Index width, bool with_amplitude) {
    const Index knots = stride + 8;  // every sample if gaps are pinned, and the mirrored ones
    const Index compared = with_amplitude ? stride * width : 0;
    const auto some_knots = [&] {
      return Knots{integers(knots), integers(knots), doubles(knots), doubles(knots),
                   doubles(knots),  doubles(knots),  doubles(knots)};
    };
    scratch_ = {doubles(width > 1 ? stride : 0),
                integers(stride),
                some_knots(),
                some_knots(),
                doubles(knots * width),
                doubles(knots * width),
                {doubles(compared), doubles(anchors_for(compared))},
                doubles(compared)};
  }

  [[nodiscard]] const SiftScratch& scratch() const { return scratch_; }

 private:
  double* doubles(Index n) { return doubles_.emplace_back(n).data(); }
  std::int32_t* integers(Index n) { return integers_.emplace_back(n).data(); }

  std::vector<Buffer<double>> doubles_;
  std::vector<Buffer<std::int32_t>> integers_;
  SiftScratch scratch_{};
};

}  // namespace ee
