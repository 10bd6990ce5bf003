#include "exact/transform.hpp"

#include <atomic>
#include <memory>
#include <numeric>
#include <vector>

#include "exact/epochs.hpp"

namespace ee {
namespace {

constexpr Index kCost = 3;  // of a sample, in samples of light arithmetic
constexpr Index kSamplesPerTask = Index{1} << 16;

template <class T>
Index rows() {
  return vector_lanes<T>() / 2;
}

// An object for each thread, made when that thread first needs it.
template <class Thing>
class PerThread {
 public:
  explicit PerThread(Index threads) : things_(static_cast<std::size_t>(threads)) {}

  template <class... Args>
  Thing& get(Index thread, const Args&... args) {
    auto& thing = things_[static_cast<std::size_t>(thread)];
    if (!thing) thing = std::make_unique<Thing>(args...);
    return *thing;
  }

 private:
  std::vector<std::unique_ptr<Thing>> things_;
};

// Cuts the same slots of some channels into walks that fill the lanes of every thread, and calls
// use(walks, thread). The first walk of a call is its longest.
template <class T, class Use>
void walk(Index first, Index channels, Index begin, Index end, Index threads, Team& team, Use use) {
  if (channels < 1 || begin >= end) return;
  const Index places = rows<T>() * threads;
  Index wanted = std::max<Index>(places / std::gcd(places, channels), 1);
  // Many short tasks keep a slow core from holding up the rest.
  if (threads > 1) wanted *= std::clamp<Index>((end - begin) / (64 * wanted), 1, 8);
  // Each walk reads two tiles more than it writes.
  const Index most = channels < places ? end - begin : std::max<Index>((end - begin) / 8, 1);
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
    const Index size = channels * plan_.slots() * Table<T>::kEntry;
    if (flat_kernels<T>().first_non_finite(table.data, size) < size) return false;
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

}  // namespace

template <class T>
bool Exact<T>::apply(const Plan<T>& plan, const Signal& signal, const Output& out, Team& team) {
  const Index channels = signal.channels();
  const Index threads = team.threads_for(kCost * channels * plan.length);
  const Index share = round_up(ceil_div(kSamplesPerTask, plan.length), rows<T>());
  const Index tasks = ceil_div(channels, share);
  // Threads take whole channels while that keeps them all busy, and share the rest in time.
  const bool is_long = plan.length >= kSamplesPerTask / 4;
  const Index apart = is_long ? channels / (share * threads) * threads : tasks;
  std::atomic<bool> finite{true};
  {
    PerThread<Solver<T>> solvers(threads);
    PerThread<Epochs<T>> epochs(threads);
    team.run(apart, threads, [&](Index task, Index thread) {
      team.check();
      const Index last = std::min((task + 1) * share, channels);
      if (plan.direct()) {
        if (!convolve(plan, signal, task * share, last, out)) finite = false;
        return;
      }
      for (Index first = task * share; first < last && finite; first += rows<T>()) {
        const bool done = plan.is_epoch()
                              ? epochs.get(thread, plan, signal).solve(first, out)
                              : solvers.get(thread, plan, signal).solve(first, out, team);
        if (!done) finite = false;
      }
    });
  }
  if (apart < tasks) {
    Solver<T> solver(plan, signal, threads);
    for (Index first = apart * share; first < channels && finite; first += rows<T>()) {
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
    spreader.spread(table, first, std::min(rows<T>(), channels - first));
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
