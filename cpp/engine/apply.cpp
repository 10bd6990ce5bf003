#include "engine/apply.hpp"

#include <algorithm>
#include <cstdlib>

#include "engine/overlap.hpp"
#include "engine/runner.hpp"

namespace ee {
namespace {

constexpr Index kMaxFrameBytes = 512;  // with wider frames, a block would hold too few of them
constexpr Index kLargerThanCache = Index{1} << 26;  // bytes
constexpr Index kTasksPerThread = 8;                // so that a slow core does not hold up the rest
constexpr Index kLanewiseCost = 4;                  // of a sample, in samples of light arithmetic
constexpr Index kShortestPiece = 1024;              // samples, besides its overlaps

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

template <class T>
void apply_as(const Recipe& recipe, const View& in, const View& out, Team& team) {
  const Index channels = in.channels();
  const Index length = in.time.size;
  const Index lanes = lanes_for<T>(recipe, in);
  const Index threads =
      team.threads_for(channels * length * (recipe.lanewise() ? kLanewiseCost : 1));
  const bool bypass_cache = !out.fresh &&
                            channels * length * static_cast<Index>(sizeof(T)) > kLargerThanCache &&
                            Port<T>(out, {0, lanes, lanes}).is_direct();
  PerThread<Runner<T>> runners(threads);
  const Chain<T>& chain = runners.get(0, recipe, lanes, bypass_cache).chain();
  const auto traits = chain.traits();
  require_shape(in, recipe.input_planes(), channels, length);
  require_shape(out, traits.planes, channels, chain.total(length));

  if (lanes == 1 && recipe.lanewise() && channels % threads != 0 &&
      apply_overlapped(recipe, in, out, threads, team)) {
    return;
  }

  // With too few groups to go round, time is cut too. Each piece starts `memory` early and ends
  // `delay` late, and drops those outputs.
  const Index groups = ceil_div(channels, lanes);
  Index pieces = 1;
  if (threads > 1 && traits.memory < kForever) {
    const Index overlap = traits.memory + traits.delay + traits.period;
    pieces = std::clamp<Index>(length / (kOverlapsPerPiece * overlap + kShortestPiece), 1,
                               ceil_div(kTasksPerThread * threads, groups));
  }
  const Index piece_length = ceil_div(out.time.size, pieces);

  team.run(groups * pieces, threads, [&](Index task, Index thread) {
    Runner<T>& runner = runners.get(thread, recipe, lanes, bypass_cache);
    const Index first = task / pieces * lanes;
    const Group group = {first, std::min(lanes, channels - first), lanes};
    const Index begin = task % pieces * piece_length;
    const Index end = std::min(begin + piece_length, out.time.size);
    const Index from = std::max<Index>(begin - traits.memory, 0) / traits.period * traits.period;
    const Index until = pieces == 1 ? length : std::min(end + traits.delay, length);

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
