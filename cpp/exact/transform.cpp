#include "exact/transform.hpp"

#include <atomic>
#include <limits>
#include <numeric>
#include <vector>

#include "base/rows.hpp"
#include "exact/spreader.hpp"

namespace ee {
namespace {

constexpr Index kCost = 3;  // of a sample, in samples of light arithmetic

// The tree and the second pass add up at most 2^12 tiles, with weights far below 2^12.
template <class T>
bool summable(const T* moments, Index size) {
  return flat_kernels<T>().within(moments, size, std::numeric_limits<T>::max() / (1 << 24));
}

template <class T>
Index rows() {
  return vector_lanes<T>() / 2;
}

// Cuts the same slots of some channels into walks that fill the lanes of every thread, and calls
// use(walks, thread). The first walk of a call is its longest.
template <class T, class Use>
void walk(Index first, Index channels, Index begin, Index end, Index threads, Team& team, Use use) {
  if (channels < 1 || begin >= end) return;
  const Index places = rows<T>() * threads;
  Index wanted = std::max<Index>(places / std::gcd(places, channels), 1);
  // Several tasks for each thread keep a slow core from holding up the rest. But a walk reads two
  // tiles more than it writes, so it is kept long unless lanes would otherwise be idle.
  constexpr Index kMostTasksPerThread = 8;
  constexpr Index kUsualWalk = 64;  // tiles
  constexpr Index kShortestWalk = 8;
  if (threads > 1) {
    wanted *= std::clamp<Index>((end - begin) / (kUsualWalk * wanted), 1, kMostTasksPerThread);
  }
  const Index most =
      channels < places ? end - begin : std::max<Index>((end - begin) / kShortestWalk, 1);
  const Index steps = ceil_div(end - begin, std::min(wanted, most));
  const Index count = channels * ceil_div(end - begin, steps);
  const auto task = [&](Index batch, Index thread) {
    Walks walks{};
    for (Index k = batch * rows<T>(), row = 0; row < rows<T>() && k < count; ++k, ++row) {
      const Index from = begin + k / channels * steps;
      walks[static_cast<std::size_t>(row)] = {first + k % channels, from,
                                              std::min(from + steps, end)};
    }
    use(walks, thread);
  };
  team.run(ceil_div(count, rows<T>()), threads, task);
}

// All three steps, for a vector's rows of channels at a time.
template <class T>
class Solver {
 public:
  Solver(const Plan<T>& plan, const Signal& signal, Index threads = 1)
      : plan_(plan),
        signal_(signal),
        threads_(threads),
        passes_(threads),
        spreader_(plan),
        entries_(std::min(rows<T>(), signal.channels()) * plan.slots() * Table<T>::kEntry) {}

  bool solve(Index first, const Output& out, Team& team) {
    const Index channels = std::min(rows<T>(), signal_.channels() - first);
    const Table<T> table = {entries_.data(), first, 0, plan_.slots()};
    walk<T>(first, channels, 0, plan_.slots(), threads_, team, [&](const Walks& walks, Index t) {
      passes_.get(t, plan_, signal_).summarise(walks, table, team);
    });
    if (!summable(table.data, channels * plan_.slots() * Table<T>::kEntry)) return false;
    spreader_.spread(table, first, channels);
    walk<T>(first, channels, 0, plan_.tiles, threads_, team, [&](const Walks& walks, Index t) {
      passes_.get(t, plan_, signal_).evaluate(walks, table, out, team);
    });
    return true;
  }

 private:
  const Plan<T>& plan_;
  const Signal& signal_;
  Index threads_;
  PerThread<Passes<T>> passes_;
  Spreader<T> spreader_;
  Buffer<T> entries_;
};

// For an array that is stored time first. Walking along a few of its channels would use a small
// part of each cache line, so a slab of many channels and a few tiles is turned into rows first.
template <class T>
class Slab {
 public:
  static constexpr Index kChannels = 32;
  static constexpr Index kTiles = 16;  // each slab also reads a tile on either side

  Slab(const Plan<T>& plan, const Signal& signal, const Output& out)
      : plan_(plan),
        out_(out),
        // The whole array serves what a slab lacks: the other end of the recording.
        signal_{{signal.pieces.front(), signal.pieces.front()}, signal.differentiate},
        in_rows_(signal.pieces.front().view, kChannels, (kTiles + 2) * plan.tile + 2),
        out_rows_(out.view, kChannels, kTiles * plan.tile),
        passes_(plan, signal_) {}

  void summarise(Index channels, Index begin, const Table<T>& table, Team& team) {
    const Index end = std::min(begin + kTiles, plan_.slots());
    for (Index slot = begin; slot < end; ++slot) {
      read(table.first_channel, channels, slot, slot + 1);
      walk<T>(table.first_channel, channels, slot, slot + 1, 1, team,
              [&](const Walks& walks, Index) { passes_.summarise(walks, table, team); });
    }
  }

  void evaluate(Index channels, Index begin, const Table<T>& table, Team& team) {
    const Index end = std::min(begin + kTiles, plan_.tiles);
    const Index start = begin * plan_.tile;
    read(table.first_channel, channels, begin - 1, end + 1);
    out_rows_.select(table.first_channel, channels, start,
                     std::min(end * plan_.tile, plan_.length) - start);
    const Output rows = {out_rows_.view(), start, out_.combine};
    walk<T>(table.first_channel, channels, begin, end, 1, team,
            [&](const Walks& walks, Index) { passes_.evaluate(walks, table, rows, team); });
    out_rows_.write();
  }

 private:
  // These tiles, and a sample on either side for the derivative.
  void read(Index first, Index channels, Index begin, Index end) {
    const Index start = std::clamp<Index>(begin * plan_.tile - 1, 0, plan_.length);
    in_rows_.read(first, channels, start, std::min(end * plan_.tile + 1, plan_.length) - start);
    signal_.pieces.front() = {in_rows_.view(), start};
  }

  const Plan<T>& plan_;
  const Output& out_;
  Signal signal_;
  Rows<T> in_rows_, out_rows_;
  Passes<T> passes_;
};

template <class T>
bool apply_in_slabs(const Plan<T>& plan, const Signal& signal, const Output& out, Index threads,
                    Team& team) {
  const Index most = std::min(Slab<T>::kChannels, signal.channels());
  const Buffer<T> entries(most * plan.slots() * Table<T>::kEntry);
  PerThread<Slab<T>> slabs(threads);
  for (Index first = 0; first < signal.channels(); first += most) {
    const Index channels = std::min(most, signal.channels() - first);
    const Table<T> table = {entries.data(), first, 0, plan.slots()};
    team.run(ceil_div(plan.slots(), Slab<T>::kTiles), threads, [&](Index task, Index thread) {
      slabs.get(thread, plan, signal, out).summarise(channels, task * Slab<T>::kTiles, table, team);
    });
    if (!summable(table.data, channels * plan.slots() * Table<T>::kEntry)) return false;
    Exact<T>::spread(plan, table, channels);
    team.run(ceil_div(plan.tiles, Slab<T>::kTiles), threads, [&](Index task, Index thread) {
      slabs.get(thread, plan, signal, out).evaluate(channels, task * Slab<T>::kTiles, table, team);
    });
  }
  return true;
}

}  // namespace

template <class T>
bool Exact<T>::apply(const Plan<T>& plan, const Signal& signal, const Output& out, Team& team) {
  const Index channels = signal.channels();
  const Index threads = team.threads_for(kCost * channels * plan.length);
  if (signal.pieces.front().view.is_time_first() || out.view.is_time_first()) {
    return apply_in_slabs(plan, signal, out, threads, team);
  }
  // Threads take whole channels while that keeps them all busy, and share the rest in time.
  const Index whole_groups = channels / (rows<T>() * threads) * threads;
  std::atomic<bool> finite{true};
  {
    PerThread<Solver<T>> solvers(threads);
    team.run(whole_groups, threads, [&](Index task, Index thread) {
      if (finite && !solvers.get(thread, plan, signal).solve(task * rows<T>(), out, team)) {
        finite = false;
      }
    });
  }
  if (whole_groups * rows<T>() < channels) {
    Solver<T> solver(plan, signal, threads);
    for (Index first = whole_groups * rows<T>(); first < channels && finite; first += rows<T>()) {
      finite = solver.solve(first, out, team);
    }
  }
  return finite;
}

template <class T>
void Exact<T>::summarise(const Plan<T>& plan, const Signal& signal, const Table<T>& moments,
                         Team& team) {
  const Index threads = team.threads_for(signal.channels() * moments.slots * plan.tile);
  PerThread<Passes<T>> passes(threads);
  walk<T>(0, signal.channels(), moments.first_slot, moments.first_slot + moments.slots, threads,
          team, [&](const Walks& walks, Index thread) {
            passes.get(thread, plan, signal).summarise(walks, moments, team);
          });
}

template <class T>
void Exact<T>::spread(const Plan<T>& plan, const Table<T>& table, Index channels) {
  const Spreader<T> spreader(plan);
  for (Index first = 0; first < channels; first += rows<T>()) {
    spreader.spread(table, table.first_channel + first, std::min(rows<T>(), channels - first));
  }
}

template <class T>
void Exact<T>::evaluate(const Plan<T>& plan, const Signal& signal, const Table<T>& fields,
                        const Output& out, Team& team) {
  const Index threads = team.threads_for(kCost * signal.channels() * fields.slots * plan.tile);
  PerThread<Passes<T>> passes(threads);
  walk<T>(0, signal.channels(), fields.first_slot, fields.first_slot + fields.slots, threads, team,
          [&](const Walks& walks, Index thread) {
            passes.get(thread, plan, signal).evaluate(walks, fields, out, team);
          });
}

template struct Exact<float>;
template struct Exact<double>;

}  // namespace ee
