#include "base/scan.hpp"

#include <algorithm>
#include <array>
#include <atomic>
#include <cmath>
#include <limits>

#include "base/buffer.hpp"
#include "base/dispatch.hpp"

namespace ee {
namespace {

constexpr Index kBlock = 2048;
constexpr Index kBlocksPerTask = 64;

template <class T>
bool all_within_as(const View& in, double most, Team& team) {
  const auto limit = static_cast<T>(std::min<double>(most, std::numeric_limits<T>::max()));
  const Index per_channel = ceil_div(in.time.size, kBlock);
  const Index blocks = in.channels() * per_channel;
  std::atomic<bool> inside{true};
  const Index threads = team.threads_for(in.channels() * in.time.size);
  team.run(ceil_div(blocks, kBlocksPerTask), threads, [&](Index task, Index) {
    team.check();
    std::array<T, kBlock> copy;
    for (Index k = task * kBlocksPerTask; k < std::min((task + 1) * kBlocksPerTask, blocks); ++k) {
      const Port<T> port(in, {k / per_channel, 1, 1});
      const Index start = k % per_channel * kBlock;
      const Index count = std::min(kBlock, in.time.size - start);
      const T* x = port.direct(start);
      if (x == nullptr) port.read(start, count, copy.data());
      if (!flat_kernels<T>().within(x != nullptr ? x : copy.data(), count, limit)) inside = false;
    }
  });
  return inside;
}

double sample_at(const Port<double>& port, Index t) {
  if (const double* direct = port.direct(t)) return *direct;
  double value = 0;
  port.read(t, 1, &value);
  return value;
}

// The first sample from `t` on that differs from `value`, or `end`. The longer the samples stay
// equal, the more are read at a time.
Index end_of_equal(const Port<double>& port, Index t, Index end, double value) {
  if (t >= end || sample_at(port, t) != value) return t;
  std::array<double, kBlock> copy;
  for (Index count = 4; t < end; count = std::min(2 * count, kBlock)) {
    const Index some = std::min(count, end - t);
    port.read(t, some, copy.data());
    const double* first = copy.data();
    const double* other = std::find_if(first, first + some, [=](double x) { return x != value; });
    t += other - first;
    if (other != first + some) break;
  }
  return t;
}

}  // namespace

bool all_within(const View& in, double limit, Team& team) {
  if (in.format == Format::f32) return all_within_as<float>(in, limit, team);
  return in.format != Format::f64 || all_within_as<double>(in, limit, team);
}

std::vector<Stretch> equal_stretches(const View& in, Index shortest, bool only_zeros, double* last,
                                     std::int64_t* repeats) {
  std::vector<Stretch> found;
  const Index n = in.time.size;
  for (Index channel = 0; n > 0 && channel < in.channels(); ++channel) {
    const Port<double> port(in, {channel, 1, 1});
    // Only every `shortest`-th sample is probed, since no stretch that long fits between two. From
    // each probe the search runs both ways for as long as the samples are equal.
    double value = last[channel];
    Index start = -repeats[channel];
    Index stop = end_of_equal(port, 0, n, value);
    while (stop < n) {
      if (stop - start >= shortest && (value == 0 || !only_zeros)) {
        found.push_back({start, stop, channel});
      }
      const Index probe = std::min(stop + shortest, n) - 1;
      value = sample_at(port, probe);
      for (start = probe; start > stop && sample_at(port, start - 1) == value;) --start;
      stop = end_of_equal(port, probe + 1, n, value);
    }
    last[channel] = value;
    repeats[channel] = n - start;
  }
  return found;
}

std::vector<Stretch> stretches_beyond(const View& in, double limit, bool of_steps) {
  std::vector<Stretch> found;
  const Index extra = of_steps ? 1 : 0;
  const Index n = in.time.size - extra;
  std::array<double, kBlock + 1> copy;
  std::array<double, kBlock> steps;
  for (Index channel = 0; channel < in.channels(); ++channel) {
    const Port<double> port(in, {channel, 1, 1});
    for (Index first = 0; first < n; first += kBlock) {
      const Index count = std::min(kBlock, n - first);
      const double* x = port.direct(first);
      if (x == nullptr) {
        port.read(first, count + extra, copy.data());
        x = copy.data();
      }
      if (of_steps) {
        kernels().decode.subtract(x + 1, x, count, steps.data());
        x = steps.data();
      }
      if (flat_kernels<double>().within(x, count, limit)) continue;
      for (Index t = first; t < first + count; ++t) {
        if (!(std::abs(x[t - first]) > limit)) continue;  // NaN is not beyond
        if (found.empty() || found.back().channel != channel || found.back().stop != t) {
          found.push_back({t, t, channel});
        }
        ++found.back().stop;
      }
    }
  }
  return found;
}

}  // namespace ee
