#include "base/samples.hpp"

#include <algorithm>
#include <array>
#include <limits>
#include <utility>

#include "base/buffer.hpp"
#include "base/dispatch.hpp"

namespace ee {
namespace {

constexpr Index kTile = 128;                   // samples of each lane that are decoded at a time
constexpr Index kLongTile = 512;               // and of a single row
constexpr Index kMostDoubles = kMaxLanes / 2;  // in a vector

const DecodeKernels::Decoder& decoder(Encoding encoding) {
  return kernels().decode.by_encoding[static_cast<std::size_t>(encoding)];
}

// Calls use(sample, count) for tiles of time that cover the view, on the team's threads.
template <class Use>
void for_each_tile(const View& view, Index tile, Team& team, const Use& use) {
  constexpr Index kSamplesPerTask = 4096;
  const Index length = view.time.size;
  const Index threads = team.threads_for(view.channels() * length);
  team.run(ceil_div(length, kSamplesPerTask), threads, [&](Index task, Index) {
    const Index end = std::min((task + 1) * kSamplesPerTask, length);
    for (Index t = task * kSamplesPerTask; t < end; t += tile) use(t, std::min(tile, end - t));
  });
}

}  // namespace

Samples::Samples(const Records& records, std::vector<StoredSignal> signals,
                 std::vector<DerivedRow> rows, const double* reference)
    : records_(records),
      signals_(std::move(signals)),
      rows_(std::move(rows)),
      reference_(reference) {
  for (Index row = 0; row < static_cast<Index>(rows_.size()); ++row) {
    side_by_side_.push_back(are_side_by_side(row));
  }
}

// The strides only say in which order to read; no sample is found by them.
View Samples::view() const {
  const bool time_first = records_.sample_stride > records_.sample_bytes;
  View view;
  view.samples = this;
  view.channel_axes = {{static_cast<Index>(rows_.size()), time_first ? 1 : records_.length}};
  view.time = {records_.length, time_first ? records_.sample_stride : 1};
  return view;
}

void Samples::decode(Index signal, Index sample, Index count, Index step, double* out) const {
  const auto& [data, calibration] = signals_[static_cast<std::size_t>(signal)];
  const auto decode_row = decoder(records_.encoding).row;
  // The processor's own prefetching does not follow a signal from one short record to the next.
  const Index ahead = records_.per_record <= kLongTile ? 2 * records_.record_stride
                                                       : kLongTile * records_.sample_bytes;
  Index place = records_.first + sample;
  for (Index done = 0; done < count;) {
    const Index record = place / records_.per_record;
    const Index within = place % records_.per_record;
    const Index left = records_.per_record - within;
    const Index some = std::min(count - done, step == 1 ? left : ceil_div(left, step));
    decode_row(data + record * records_.record_stride + within * records_.sample_stride,
               step * records_.sample_stride, ahead, some, calibration, out + done);
    done += some;
    place += some * step;
  }
}

void Samples::blank(Index row, Index sample, Index count, Index step, double* out,
                    Index width) const {
  const auto& blanks = rows_[static_cast<std::size_t>(row)].blanks;
  auto next = std::partition_point(blanks.begin(), blanks.end(),
                                   [=](const auto& each) { return each.stop <= sample; });
  for (; next != blanks.end() && next->start < sample + count * step; ++next) {
    const Index end = std::min(ceil_div(next->stop - sample, step), count);
    for (Index i = ceil_div(std::max<Index>(next->start - sample, 0), step); i < end; ++i) {
      out[i * width] = std::numeric_limits<double>::quiet_NaN();
    }
  }
}

void Samples::read_row(Index row, Index sample, Index count, double* out, Index step) const {
  const DerivedRow& own = rows_[static_cast<std::size_t>(row)];
  if (own.plus == DerivedRow::kNothing) {
    std::fill_n(out, count, 0.0);
  } else {
    decode(own.plus, sample, count, step, out);
  }
  for (Index done = 0; own.minus != DerivedRow::kNothing && done < count; done += kLongTile) {
    alignas(kCacheLine) std::array<double, kLongTile> tile;
    const Index start = sample + done * step;
    const Index some = std::min(kLongTile, count - done);
    const double* minus = tile.data();
    if (own.minus != DerivedRow::kReference) {
      decode(own.minus, start, some, step, tile.data());
    } else if (step == 1) {
      minus = reference_ + start;
    } else {
      for (Index i = 0; i < some; ++i)
        tile[static_cast<std::size_t>(i)] = reference_[start + i * step];
    }
    kernels().decode.subtract(out + done, minus, some, out + done);
  }
  blank(row, sample, count, step, out, 1);
}

// Whether a vector of rows can be decoded a frame at a time, with no transposition.
bool Samples::are_side_by_side(Index first_row) const {
  const Index lanes = vector_lanes<double>();
  if (first_row + lanes > static_cast<Index>(rows_.size()) ||
      records_.first + records_.length > records_.per_record) {
    return false;
  }
  const DerivedRow* rows = rows_.data() + first_row;
  const StoredSignal* signals = signals_.data();
  for (Index k = 0; k < lanes; ++k) {
    if (rows[k].plus < 0 || rows[k].minus >= 0 || rows[k].minus != rows->minus ||
        signals[rows[k].plus].data - signals[rows->plus].data != k * records_.sample_bytes) {
      return false;
    }
  }
  return true;
}

void Samples::read_side_by_side(Index first_row, Index sample, Index frames, Index width,
                                double* out) const {
  const Index lanes = vector_lanes<double>();
  const DerivedRow* rows = rows_.data() + first_row;
  const StoredSignal* signals = signals_.data();
  std::array<Calibration, kMostDoubles> calibrations;
  for (Index k = 0; k < lanes; ++k)
    calibrations[static_cast<std::size_t>(k)] = signals[rows[k].plus].calibration;
  decoder(records_.encoding)
      .frames(signals[rows->plus].data + (records_.first + sample) * records_.sample_stride,
              records_.sample_stride, frames, calibrations.data(), width, out);
  if (rows->minus == DerivedRow::kReference) {
    kernels().decode.subtract_from_lanes(reference_ + sample, frames, width, out);
  }
  for (Index k = 0; k < lanes; ++k) blank(first_row + k, sample, frames, 1, out + k, width);
}

// Lanes beyond `rows` repeat the first row.
void Samples::read_and_interleave(Index first_row, Index rows, Index sample, Index frames,
                                  Index width, double* out) const {
  alignas(kCacheLine) std::array<double, kMostDoubles * kLongTile / 2> tiles;
  const Index tile = static_cast<Index>(tiles.size()) / vector_lanes<double>();
  std::array<const double*, kMostDoubles> lanes;
  for (Index k = 0; k < kMostDoubles; ++k) {
    lanes[static_cast<std::size_t>(k)] = tiles.data() + (k < rows ? k * tile : 0);
  }
  for (Index done = 0; done < frames; done += tile) {
    const Index some = std::min(tile, frames - done);
    for (Index k = 0; k < rows; ++k) {
      read_row(first_row + k, sample + done, some, tiles.data() + k * tile);
    }
    transposes<double>().interleave(lanes.data(), some, width, out + done * width);
  }
}

void Samples::read(const Group& group, Index sample, Index frames, double* out) const {
  if (group.lanes == 1) return read_row(group.first, sample, frames, out);
  const Index lanes = vector_lanes<double>();
  for (Index k = 0; k < group.lanes; k += lanes) {
    const Index first = group.first + (k < group.count ? k : 0);
    const Index rows = std::clamp<Index>(group.count - k, 1, lanes);
    if (rows == lanes && side_by_side_[static_cast<std::size_t>(first)]) {
      read_side_by_side(first, sample, frames, group.lanes, out + k);
    } else {
      read_and_interleave(first, rows, sample, frames, group.lanes, out + k);
    }
  }
}

void decode_rows(const Samples& samples, double* out, Team& team) {
  const View view = samples.view();
  const Index lanes = vector_lanes<double>();
  const Index rows = view.channels();
  const Index length = view.time.size;
  const Index in_vectors = view.is_time_first() ? rows / lanes * lanes : 0;
  for_each_tile(view, in_vectors > 0 ? kTile : length, team, [&](Index sample, Index count) {
    for (Index first = 0; first < in_vectors; first += lanes) {
      alignas(kCacheLine) std::array<double, kMostDoubles * kTile> frames;
      std::array<double*, kMostDoubles> to;
      for (Index k = 0; k < lanes; ++k)
        to[static_cast<std::size_t>(k)] = out + (first + k) * length + sample;
      samples.read({first, lanes, lanes}, sample, count, frames.data());
      transposes<double>().deinterleave(frames.data(), count, lanes, to.data(), lanes);
    }
    for (Index row = in_vectors; row < rows; ++row) {
      samples.read_row(row, sample, count, out + row * length + sample);
    }
  });
}

void mean_of_rows(const Samples& samples, double* out, Team& team) {
  const View view = samples.view();
  const Index lanes = vector_lanes<double>();
  const Index rows = view.channels();
  const Index in_vectors = view.is_time_first() ? rows / lanes * lanes : 0;
  const auto subtract = kernels().decode.subtract;  // so the sums below are negative
  for_each_tile(view, in_vectors > 0 ? kTile : kLongTile, team, [&](Index sample, Index count) {
    alignas(kCacheLine) std::array<double, kMostDoubles * kTile> values;
    double* sum = out + sample;
    std::fill_n(sum, count, 0.0);
    if (in_vectors > 0) {
      alignas(kCacheLine) std::array<double, kMostDoubles * kTile> by_lane{};
      for (Index first = 0; first < in_vectors; first += lanes) {
        samples.read({first, lanes, lanes}, sample, count, values.data());
        subtract(by_lane.data(), values.data(), count * lanes, by_lane.data());
      }
      for (Index t = 0; t < count; ++t) {
        for (Index k = 0; k < lanes; ++k)
          sum[t] += by_lane[static_cast<std::size_t>(t * lanes + k)];
      }
    }
    for (Index row = in_vectors; row < rows; ++row) {
      samples.read_row(row, sample, count, values.data());
      subtract(sum, values.data(), count, sum);
    }
    for (Index t = 0; t < count; ++t) sum[t] /= static_cast<double>(-rows);
  });
}

}  // namespace ee
