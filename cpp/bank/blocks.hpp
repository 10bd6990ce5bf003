// Brings blocks of the signal into the lanes of a transform.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "bank/padded.hpp"
#include "bank/plan.hpp"

namespace ee {

constexpr Index kBankChunk = 256;  // samples of each lane that pass through the first-level cache

struct Block {
  struct Span {
    Index first, last;  // samples
  };
  Index number;  // among the blocks of all channels
  Index channel;
  Index first_output, outputs;
  Index start;  // the sample at the start of the block
  PaddedChannel source;
  std::vector<Span> missing;
};

// Whether these are the same stretch of neighbouring channels, and that many.
inline bool are_side_by_side(const std::vector<Block>& blocks, Index count) {
  const auto follows = [](const Block& a, const Block& b) {
    return b.start == a.start && b.channel == a.channel + 1;
  };
  return static_cast<Index>(blocks.size()) == count &&
         std::equal(blocks.begin(), blocks.end() - 1, blocks.begin() + 1, follows);
}

template <class T>
class BlockReader {
 public:
  BlockReader(const GroupPlan<T>& plan, const View& x, const BankGrid& grid)
      : plan_(plan), x_(x), grid_(grid) {}

  // Lanes take what lies close in memory: neighbouring channels, or one channel's next blocks.
  [[nodiscard]] Block block(Index number) const {
    const Index channel = time_first_ ? number % channels_ : number / plan_.blocks;
    const Index first = (time_first_ ? number / channels_ : number % plan_.blocks) * blocking_.hop;
    return {number,
            channel,
            first,
            std::min(blocking_.hop, grid_.outputs - first),
            grid_.first + (first + blocking_.omitted) * grid_.decimation - blocking_.half,
            PaddedChannel(x_, channel, grid_.padding, blocking_.half),
            {}};
  }

  // The memory that a vector of blocks from this one on will read.
  [[nodiscard]] Prefetch memory_of(Index number) const {
    if (time_first_ || x_.samples != nullptr || number >= channels_ * plan_.blocks) return {};
    const Block next = block(number);
    const Index start = std::clamp<Index>(next.start + 2 * blocking_.half, 0, grid_.length - 1);
    return {reinterpret_cast<std::uintptr_t>(x_.at(next.channel, start)),
            lanes_ * blocking_.hop * blocking_.phases * x_.item_bytes()};
  }

  // A block's first half becomes real parts, and its second half imaginary parts.
  void gather(const std::vector<Block>& blocks, Split<T> z) {
    const Index half = blocking_.size * blocking_.phases;
    const bool as_frames =
        time_first_ && blocking_.phases == grid_.decimation && are_side_by_side(blocks, lanes_);
    range_.largest.fill(0);
    range_.smallest.fill(kLargestStep);
    for (const Index offset : {Index{0}, half}) {
      for (Index done = 0; done < half; done += kBankChunk) {
        const Index count = std::min(kBankChunk, half - done);
        T* to = (offset == 0 ? z.re : z.im) + done * lanes_;
        if constexpr (kDifferences<T>) {
          read_frames(blocks, as_frames, offset + done - 1, count + 1, frames_.data());
          kernels().convolution->difference(frames_.data(), count, to, range_.smallest.data(),
                                            range_.largest.data());
        } else {
          read_frames(blocks, as_frames, offset + done, count, to);
        }
      }
    }
  }

  // Whether float32 is enough for what was gathered in this lane. A transform spreads the rounding
  // error of a block's largest step over the whole block, where it must not bury the quiet parts.
  [[nodiscard]] bool fits_float32(std::size_t lane) const {
    const float largest = range_.largest[lane];
    const float smallest = range_.smallest[lane];
    return largest < kLargestStep && smallest > 1 / kLargestStep &&
           largest < kWidestRange * smallest;
  }

  // Zeros stand in for NaN and Inf, and each block notes where.
  void remove_missing(std::vector<Block>& blocks, Split<T> z) const {
    const Index half = blocking_.size * blocking_.phases;
    for (Index lane = 0; lane < lanes_; ++lane) {
      const auto index = static_cast<std::size_t>(lane);
      for (Index place = 0; place < 2 * half; ++place) {
        T& value = (place < half ? z.re + place * lanes_ : z.im + (place - half) * lanes_)[lane];
        if (std::abs(value) <= kLargestSample) continue;
        value = 0;
        if (index < blocks.size()) note_missing(blocks[index], sample_at(blocks[index], place));
      }
    }
  }

 private:
  static constexpr double kLargestSample = 1e280;  // a larger one could overflow the sums
  static constexpr float kLargestStep = 1e25F;     // the same for a difference in float32
  static constexpr float kWidestRange = 2048;
  static constexpr Index kRow = kBankChunk + 8;  // with room for the sample before

  void read_frames(const std::vector<Block>& blocks, bool as_frames, Index place, Index count,
                   double* out) const {
    const Index start = blocks.front().start + place;
    if (as_frames && start >= 0 && start + count <= grid_.length) {
      return Port<double>(x_, {blocks.front().channel, lanes_, lanes_}).read(start, count, out);
    }
    std::array<const double*, kMaxLanes> rows{};
    for (std::size_t lane = 0; lane < blocks.size(); ++lane) {
      rows[lane] =
          values(blocks[lane], place, count, rows_.data() + static_cast<Index>(lane) * kRow);
    }
    std::fill(rows.begin() + static_cast<Index>(blocks.size()), rows.end(), rows[0]);
    for (Index first = 0; first < lanes_; first += vector_lanes<double>()) {
      transposes<double>().interleave(rows.data() + first, count, lanes_, out + first);
    }
  }

  // The sample that a block holds in a place, which counts only the phases in use.
  [[nodiscard]] Index sample_at(const Block& block, Index place) const {
    return block.start + place / blocking_.phases * grid_.decimation + place % blocking_.phases;
  }

  const double* values(const Block& block, Index place, Index count, double* buffer) const {
    if (blocking_.phases == grid_.decimation) {
      return block.source.samples(block.start + place, count, buffer);
    }
    for (Index done = 0; done < count;) {
      const Index rest_of_frame = blocking_.phases - (place + done) % blocking_.phases;
      const Index some = std::min(count - done, rest_of_frame);
      block.source.read(sample_at(block, place + done), some, buffer + done);
      done += some;
    }
    return buffer;
  }

  static void note_missing(Block& block, Index sample) {
    if (!block.missing.empty() && block.missing.back().last + 1 == sample) {
      block.missing.back().last = sample;
    } else {
      block.missing.push_back({sample, sample});
    }
  }

  const Index lanes_ = vector_lanes<T>();
  const GroupPlan<T>& plan_;
  const Blocking& blocking_ = plan_.blocking;
  const View& x_;
  const BankGrid& grid_;
  Index channels_ = x_.channels();
  bool time_first_ = x_.is_time_first();
  Buffer<double> rows_{kRow * lanes_};
  Buffer<double> frames_{kDifferences<T> ? kRow * lanes_ : 0};
  struct {
    std::array<float, kMaxLanes> smallest, largest;
  } range_{};
};

}  // namespace ee
