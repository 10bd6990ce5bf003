#include "engine/turns.hpp"

#include <algorithm>
#include <memory>
#include <mutex>
#include <vector>

#include "engine/runner.hpp"

namespace ee {
namespace {

constexpr Index kShortestPiece = Index{1}
                                 << 16;  // samples; threads then seldom wait for their turn
constexpr Index kLongestOverlap = Index{1} << 18;  // which bounds each thread's buffer

View view_of(double* samples) {
  View view;
  view.data = reinterpret_cast<char*>(samples);
  view.time = {0, sizeof(double)};
  return view;
}

}  // namespace

bool apply_in_turns(const Recipe& recipe, const View& in, const View& out, Index threads,
                    Team& team) {
  const auto [head, tail] = recipe.split();
  Runner<double> leader(head, 1);
  const auto traits = Runner<double>(tail, 1).chain().traits();
  const Index length = in.time.size;
  if (leader.chain().traits().memory < kForever || leader.chain().traits().delay > 0 ||
      traits.memory + traits.delay > kLongestOverlap) {
    return false;
  }
  const Index overlap = traits.memory + traits.delay;
  const Index piece = std::max(kShortestPiece, kOverlapsPerPiece * overlap);
  if (length < 2 * piece) return false;

  struct Worker {
    Runner<double> runner;
    Buffer<double> filtered;
  };
  std::vector<std::unique_ptr<Worker>> workers(static_cast<std::size_t>(threads));
  const Buffer<double> carried(overlap);  // the end of the last piece, where the next one starts
  const Index pieces = ceil_div(length, piece);
  std::mutex turn;
  Index taken = 0;
  team.run(in.channels() * pieces, threads, [&, &rest = tail](Index, Index thread) {
    auto& worker = workers[static_cast<std::size_t>(thread)];
    if (!worker) {
      worker = std::make_unique<Worker>(Worker{{rest, 1}, Buffer<double>(piece + overlap)});
    }
    double* filtered = worker->filtered.data();

    std::unique_lock lock(turn);
    const Group channel = {taken / pieces, 1, 1};
    const Index start = taken % pieces * piece;
    ++taken;
    const Index until = std::min(start + piece, length);
    const Index kept = start == 0 ? 0 : overlap;
    std::copy_n(carried.data(), kept, filtered);
    const View between = view_of(filtered);
    Destination<double> to_tail = {Port<double>(between, {0, 1, 1}), kept, 0, piece + overlap};
    if (start == 0) leader.chain().seek(0);
    leader.feed(Port<double>(in, channel), start, until, to_tail, team);
    if (until < length) std::copy_n(filtered + to_tail.position - overlap, overlap, carried.data());
    lock.unlock();

    // The stages keep their place on the recording's grid. What they hold from before the overlap
    // is stale, and reaches only outputs that are dropped.
    Chain<double>& chain = worker->runner.chain();
    chain.seek(start - kept);
    Destination<double> to = {Port<double>(out, channel), chain.ready(start - kept),
                              chain.ready(start), length};
    worker->runner.feed(to_tail.port, 0, to_tail.position, to, team);
    if (until == length) worker->runner.finish(to, team);
  });
  return true;
}

}  // namespace ee
