#include "engine/apply.hpp"

#include <algorithm>
#include <cstdlib>

#include "base/rows.hpp"
#include "engine/runner.hpp"
#include "engine/turns.hpp"

namespace ee {
namespace {

constexpr Index kMaxFrameBytes = 512;  // with wider frames, a block would hold too few of them
constexpr Index kLargerThanCache = Index{1} << 26;  // bytes
constexpr Index kTasksPerThread = 8;                // so that a slow core does not hold up the rest
constexpr Index kLanewiseCost = 4;                  // of a sample, in samples of light arithmetic
constexpr Index kShortestPiece = 1024;              // samples, besides its overlaps
// Bytes of history for all lanes. A longer one leaves the cache, and the channels go in tiles.
constexpr Index kLongestHistory = Index{1} << 20;
// A tile is about as long as the history, which each channel must fetch again for each tile.
constexpr Index kShortestTile = 2048;  // samples
constexpr Index kLongestTile = 32768;

// Channels are taken one at a time unless they are interleaved in memory or a stage needs them so.
template <class T>
Index lanes_for(const Recipe& recipe, const View& in) {
  if (recipe.lanewise()) {
    const bool few_channels = 2 * in.channels() <= vector_lanes<T>();
    return few_channels && recipe.takes_one_lane() ? 1 : vector_lanes<T>();
  }
  const Index between_channels = std::abs(in.channel_stride());
  if (between_channels == 0 || between_channels >= std::abs(in.time.stride)) return 1;
  const Index groups = ceil_div(in.channels() * static_cast<Index>(sizeof(T)), kMaxFrameBytes);
  return ceil_div(in.channels(), groups);
}

// For an array that is stored time first, under a long filter. Frames of many channels would push
// the filter's history out of the cache, so a tile of them is turned into rows and back.
template <class T>
class Tiles {
 public:
  static constexpr Index kChannels = 16;

  Tiles(const Recipe& recipe, const View& in, const View& out, Index samples)
      : in_(in),
        samples_(samples),
        in_rows_(in, kChannels, samples),
        out_rows_(out, kChannels, samples) {
    for (Index k = 0; k < std::min(kChannels, in.channels()); ++k) runners_.emplace_back(recipe, 1);
  }

  // Feeds the samples [from, until) of some channels, and keeps the outputs [begin, end).
  void run(Index first, Index from, Index until, Index begin, Index end, Team& team) {
    const Index count = std::min(kChannels, in_.channels() - first);
    const Index delay = runners_.front().chain().traits().delay;
    for (Runner<T>& runner : runners_) runner.chain().seek(0);
    // The outputs that a tile gives lag it by the delay. The last ones come from the padding.
    for (Index t = from; t < end + delay; t += samples_) {
      const Index fed = std::clamp<Index>(until - t, 0, samples_);
      const Index padded = std::min(t + samples_, end + delay) - t - fed;
      const Index low = std::clamp(t - delay, begin, end);
      const Index high = std::clamp(t + samples_ - delay, begin, end);
      in_rows_.read(first, count, std::min(t, until), fed);
      out_rows_.select(first, count, low, high - low);
      const View source = in_rows_.view();
      const View target = out_rows_.view();
      for (Index k = 0; k < count; ++k) {
        Runner<T>& runner = runners_[static_cast<std::size_t>(k)];
        const Group channel = {first + k, 1, 1};
        Destination<T> to = {Port<T>(target, channel), std::max(t - delay, from) - low, 0,
                             high - low};
        runner.feed(Port<T>(source, channel), 0, fed, to, team);
        runner.pad(padded, to, team);
      }
      out_rows_.write();
    }
  }

 private:
  const View& in_;
  Index samples_;
  Rows<T> in_rows_, out_rows_;
  std::vector<Runner<T>> runners_;
};

template <class T>
void apply_as(const Recipe& recipe, const View& in, const View& out, Team& team) {
  const Index channels = in.channels();
  const Index length = in.time.size;
  const Index framed = lanes_for<T>(recipe, in);
  const bool in_tiles = framed > 1 && !recipe.lanewise() &&
                        framed * recipe.state() * Index{sizeof(T)} > kLongestHistory;
  const Index lanes = in_tiles ? 1 : framed;
  const Index threads =
      team.threads_for(channels * length * (recipe.lanewise() ? kLanewiseCost : 1));
  const bool bypass_cache = !out.fresh && !in_tiles &&
                            channels * length * static_cast<Index>(sizeof(T)) > kLargerThanCache &&
                            Port<T>(out, {0, lanes, lanes}).is_direct();
  PerThread<Runner<T>> runners(threads);
  const Chain<T>& chain = runners.get(0, recipe, lanes, bypass_cache).chain();
  const auto traits = chain.traits();
  require_shape(in, recipe.input_planes(), channels, length);
  require_shape(out, traits.planes, channels, chain.total(length));

  if (lanes == 1 && recipe.lanewise() && channels % threads != 0 &&
      apply_in_turns(recipe, in, out, threads, team)) {
    return;
  }

  // With too few groups to go round, time is cut too. Each piece starts `memory` early and ends
  // `delay` late, and drops those outputs.
  const Index groups = ceil_div(channels, in_tiles ? Tiles<T>::kChannels : lanes);
  Index pieces = 1;
  if (threads > 1 && traits.memory < kForever) {
    const Index overlap = traits.memory + traits.delay + traits.period;
    // Threads that began at the same time of a time-first output would clear the same new pages.
    const Index fewest = out.is_time_first() ? threads : 1;
    pieces = std::clamp<Index>(length / (kOverlapsPerPiece * overlap + kShortestPiece), 1,
                               std::max(ceil_div(kTasksPerThread * threads, groups), fewest));
  }
  const Index piece_length = ceil_div(out.time.size, pieces);

  const Index tile = std::clamp(recipe.state(), kShortestTile, kLongestTile);
  PerThread<Tiles<T>> tiles(threads);

  team.run(groups * pieces, threads, [&](Index task, Index thread) {
    const Index begin = task % pieces * piece_length;
    const Index end = std::min(begin + piece_length, out.time.size);
    const Index from = std::max<Index>(begin - traits.memory, 0) / traits.period * traits.period;
    const Index until = pieces == 1 ? length : std::min(end + traits.delay, length);
    if (in_tiles) {
      const Index first = task / pieces * Tiles<T>::kChannels;
      return tiles.get(thread, recipe, in, out, tile).run(first, from, until, begin, end, team);
    }

    Runner<T>& runner = runners.get(thread, recipe, lanes, bypass_cache);
    const Index first = task / pieces * lanes;
    const Group group = {first, std::min(lanes, channels - first), lanes};
    Destination<T> to = {Port<T>(out, group), from, begin, end};
    runner.chain().seek(0);
    runner.feed(Port<T>(in, group), from, until, to, team);
    if (until == length) runner.finish(to, team);
  });
}

}  // namespace

void apply(const Recipe& recipe, const View& in, const View& out, Team& team) {
  if (in.channels() == 0 || in.time.size == 0) return;
  if (in.format == Format::f32 && !recipe.lanewise()) {
    apply_as<float>(recipe, in, out, team);
  } else {
    apply_as<double>(recipe, in, out, team);
  }
}

}  // namespace ee
