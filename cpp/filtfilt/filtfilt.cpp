#include "filtfilt/filtfilt.hpp"

#include <algorithm>
#include <array>
#include <atomic>
#include <cmath>
#include <limits>

namespace ee {
namespace {

constexpr Index kChunk = 256;           // frames that pass through the first-level cache
constexpr Index kCost = 4;              // of a sample, in samples of light arithmetic
constexpr Index kLongWindow = 1 << 16;  // samples

// As Cascade, for a filter in transposed direct form.
class DirectFilter {
 public:
  DirectFilter(const DirectForm& form, Index lanes)
      : form_(form), lanes_(lanes), state_(order_ * lanes) {}

  void restart() { is_running_ = false; }
  void forward(const double* in, Index frames, double* out) { run(in, frames, lanes_, out); }
  void backward(const double* in, Index frames, double* out) {
    run(in + (frames - 1) * lanes_, frames, -lanes_, out + (frames - 1) * lanes_);
  }

 private:
  void run(const double* in, Index frames, Index stride, double* out) {
    for (Index i = 0; i < order_ * lanes_ && !is_running_; ++i) {
      state_.data()[i] = form_.rest[static_cast<std::size_t>(i / lanes_)] * in[i % lanes_];
    }
    is_running_ = true;
    recursive_kernels(lanes_).direct_form(form_.b.data(), form_.a.data(), order_, state_.data(), in,
                                          frames, stride, out);
  }

  const DirectForm& form_;
  Index lanes_;
  Index order_ = static_cast<Index>(form_.rest.size());
  Buffer<double> state_;
  bool is_running_ = false;
};

// How each channel is cut. Samples are counted from the start of the padding.
struct Cutting {
  Index chunks;  // of a channel
  Index chunk;   // the outputs of one
  Index run_in;
  Index window;  // the samples that are filtered for one
};

template <class Filter>
class Worker {
 public:
  template <class Design>
  Worker(const Design& design, const Extended& signal, const View& out, const Cutting& cutting,
         Index lanes)
      : filter_(design, lanes), signal_(signal), out_(out), cutting_(cutting), lanes_(lanes) {}

  // Chunks are numbered through all channels.
  void run(Index first, Index count, std::vector<std::atomic<bool>>& spoilt, Team& team) {
    chunks_.clear();
    for (Index k = 0; k < count; ++k) chunks_.push_back(chunk(first + k));
    filter_.restart();
    for (Index t = 0; t < cutting_.window; t += kChunk) {
      team.check();
      const Index frames = std::min(kChunk, cutting_.window - t);
      gather(t, frames);
      filter_.forward(frames_.data(), frames, filtered_.data() + t * lanes_);
    }
    filter_.restart();
    for (Index end = cutting_.window; end > 0; end -= kChunk) {
      team.check();
      const Index t = std::max<Index>(end - kChunk, 0);
      filter_.backward(filtered_.data() + t * lanes_, end - t, frames_.data());
      note_faults(end - t, spoilt);
      scatter(t, end - t);
    }
  }

 private:
  struct Chunk {
    Index channel;
    Index start;       // of its window
    Index begin, end;  // of its outputs
  };

  [[nodiscard]] Chunk chunk(Index number) const {
    const Index padding = signal_.head.time.size;
    const Index length = signal_.x.time.size;
    const Index channels = signal_.x.channels();
    const bool time_first = signal_.x.is_time_first();
    const Index index = time_first ? number / channels : number % cutting_.chunks;
    const Index begin = padding + index * cutting_.chunk;
    const Index latest = padding + length + signal_.tail.time.size - cutting_.window;
    return {time_first ? number % channels : number / cutting_.chunks,
            std::clamp<Index>(begin - cutting_.run_in, 0, latest), begin,
            std::min(begin + cutting_.chunk, padding + length)};
  }

  [[nodiscard]] double* row(std::size_t lane) const {
    return rows_.data() + static_cast<Index>(lane) * kChunk;
  }

  const double* samples(Index channel, Index start, Index count, double* buffer) const {
    Index origin = 0;
    for (const View* part : {&signal_.head, &signal_.x, &signal_.tail}) {
      const Index from = std::max(start, origin);
      const Index until = std::min(start + count, origin + part->time.size);
      if (from < until) {
        const Port<double> port(*part, {channel, 1, 1});
        if (until - from == count && port.is_direct()) return port.direct(from - origin);
        port.read(from - origin, until - from, buffer + (from - start));
      }
      origin += part->time.size;
    }
    return buffer;
  }

  void gather(Index t, Index frames) const {
    std::array<const double*, kMaxLanes> rows{};
    for (std::size_t lane = 0; lane < chunks_.size(); ++lane) {
      rows[lane] = samples(chunks_[lane].channel, chunks_[lane].start + t, frames, row(lane));
    }
    if (lanes_ == 1) {
      std::copy_n(rows[0], frames, frames_.data());
      return;
    }
    std::fill(rows.begin() + static_cast<Index>(chunks_.size()), rows.end(), rows[0]);
    transposes<double>().interleave(rows.data(), frames, lanes_, frames_.data());
  }

  void note_faults(Index frames, std::vector<std::atomic<bool>>& spoilt) const {
    const double* values = frames_.data();
    if (flat_kernels<double>().within(values, frames * lanes_,
                                      std::numeric_limits<double>::max())) {
      return;
    }
    for (Index i = 0; i < frames * lanes_; ++i) {
      const auto lane = static_cast<std::size_t>(i % lanes_);
      if (lane >= chunks_.size() || std::isfinite(values[i])) continue;
      spoilt[static_cast<std::size_t>(chunks_[lane].channel)].store(true,
                                                                    std::memory_order_relaxed);
    }
  }

  // Straight to the output where all frames are kept, and otherwise through each lane's row.
  void scatter(Index t, Index frames) const {
    const Index padding = signal_.head.time.size;
    std::array<double*, kMaxLanes> rows{};
    for (std::size_t lane = 0; lane < chunks_.size(); ++lane) {
      const Chunk& own = chunks_[lane];
      const Port<double> port(out_, {own.channel, 1, 1});
      const bool all_kept = own.start + t >= own.begin && own.start + t + frames <= own.end;
      rows[lane] = all_kept && port.is_direct() ? port.direct(own.start + t - padding) : row(lane);
    }
    if (lanes_ == 1) {
      std::copy_n(frames_.data(), frames, rows[0]);
    } else {
      transposes<double>().deinterleave(frames_.data(), frames, lanes_, rows.data(),
                                        static_cast<Index>(chunks_.size()));
    }
    for (std::size_t lane = 0; lane < chunks_.size(); ++lane) {
      const Chunk& own = chunks_[lane];
      const Index from = std::max(own.start + t, own.begin);
      const Index until = std::min(own.start + t + frames, own.end);
      if (rows[lane] != row(lane) || from >= until) continue;
      Port<double>(out_, {own.channel, 1, 1})
          .write(row(lane) + (from - own.start - t), from - padding, until - from);
    }
  }

  Filter filter_;
  const Extended& signal_;
  const View& out_;
  Cutting cutting_;
  Index lanes_;
  Buffer<double> filtered_{cutting_.window * lanes_};
  Buffer<double> frames_{kChunk * lanes_};
  Buffer<double> rows_{kChunk * lanes_};
  std::vector<Chunk> chunks_;  // one for each lane in use
};

void fill_with_nan(const View& out, Index channel) {
  const std::vector<double> nan(kChunk, std::numeric_limits<double>::quiet_NaN());
  for (Index t = 0; t < out.time.size; t += kChunk) {
    Port<double>(out, {channel, 1, 1}).write(nan.data(), t, std::min(kChunk, out.time.size - t));
  }
}

template <class Filter, class Design>
void both_ways(const Design& design, const Cutting& cutting, const Extended& signal,
               const View& out, Team& team) {
  const Index channels = signal.x.channels();
  const Index chunks = channels * cutting.chunks;
  // Each lane holds a whole window, so few long chunks go one at a time.
  const bool are_few = 2 * chunks <= vector_lanes<double>() && cutting.window > kLongWindow;
  const Index lanes = chunks == 1 || are_few ? 1 : vector_lanes<double>();
  const Index threads = team.threads_for(kCost * chunks * cutting.window);
  std::vector<std::atomic<bool>> spoilt(static_cast<std::size_t>(channels));
  PerThread<Worker<Filter>> workers(threads);
  team.run(ceil_div(chunks, lanes), threads, [&](Index task, Index thread) {
    workers.get(thread, design, signal, out, cutting, lanes)
        .run(task * lanes, std::min(lanes, chunks - task * lanes), spoilt, team);
  });
  for (Index channel = 0; channel < channels; ++channel) {
    if (spoilt[static_cast<std::size_t>(channel)]) fill_with_nan(out, channel);
  }
}

Cutting whole_channels(const Extended& signal) {
  const Index length = signal.x.time.size;
  const Index total = signal.head.time.size + length + signal.tail.time.size;
  return {1, length, total, total};
}

// It depends on the shape alone, so that threads and instruction sets give the same cuts.
Cutting in_chunks(const Extended& signal, Index settle) {
  constexpr Index kRunInsPerChunk = 12;  // which then add an eighth to the work
  constexpr Index kShortestChunk = 8192;
  constexpr Index kPlaces = 8;  // lanes, of one thread or two, that few channels should fill
  const Index length = signal.x.time.size;
  const Index wanted = ceil_div(kPlaces, signal.x.channels());
  Index chunks = length / std::max(kRunInsPerChunk * settle, kShortestChunk);
  if (chunks < wanted && length >= 8 * settle) chunks = wanted;
  if (chunks < wanted && length >= 4 * settle && length <= kLongWindow) chunks = wanted / 2;
  if (chunks > wanted) chunks = round_up(chunks, wanted);
  if (chunks < 2) return whole_channels(signal);
  const Index chunk = ceil_div(length, chunks);
  return {ceil_div(length, chunk), chunk, settle, chunk + 2 * settle};
}

}  // namespace

void filtfilt(const Sos& sos, Index settle, const Extended& signal, const View& out, Team& team) {
  both_ways<Cascade>(sos, in_chunks(signal, settle), signal, out, team);
}

void filtfilt(const DirectForm& filter, const Extended& signal, const View& out, Team& team) {
  both_ways<DirectFilter>(filter, whole_channels(signal), signal, out, team);
}

}  // namespace ee
