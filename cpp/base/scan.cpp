#include "base/scan.hpp"

#include <algorithm>
#include <array>
#include <atomic>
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

}  // namespace

bool all_within(const View& in, double limit, Team& team) {
  if (in.format == Format::f32) return all_within_as<float>(in, limit, team);
  return in.format != Format::f64 || all_within_as<double>(in, limit, team);
}

std::vector<std::array<Index, 3>> equal_stretches(const View& in, Index shortest, double* last,
                                                  std::int64_t* repeats) {
  std::vector<std::array<Index, 3>> found;
  const Index n = in.time.size;
  for (Index channel = 0; n > 0 && channel < in.channels(); ++channel) {
    const Port<double> port(in, {channel, 1, 1});
    const auto at = [&](Index t) {
      double value = 0;
      if (const double* direct = port.direct(t)) return *direct;
      port.read(t, 1, &value);
      return value;
    };
    const auto end_of = [&](Index t, double value) {
      while (t < n && at(t) == value) ++t;
      return t;
    };
    // Only every `shortest`-th sample is probed, since no stretch that long fits between two. From
    // each probe the search runs both ways for as long as the samples are equal.
    Index start = -repeats[channel];
    Index stop = end_of(0, last[channel]);
    while (stop < n) {
      if (stop - start >= shortest) found.push_back({channel, start, stop});
      const Index probe = std::min(stop + shortest, n) - 1;
      last[channel] = at(probe);
      for (start = probe; start > stop && at(start - 1) == last[channel];) --start;
      stop = end_of(probe + 1, last[channel]);
    }
    repeats[channel] = n - start;
  }
  return found;
}

}  // namespace ee
