// Threads that live for one call. There is no pool, so a forked child has nothing to inherit.
#pragma once

#include <atomic>
#include <chrono>
#include <functional>
#include <memory>
#include <thread>
#include <utility>
#include <vector>

#include "kernels/api.hpp"

namespace ee {

// The threads of one long call, and the way to stop them.
class Team {
 public:
  // `poll` runs now and then on the constructing thread, and throws to stop the call.
  explicit Team(Index workers, std::function<void()> poll = {})
      : workers_(workers), poll_(std::move(poll)) {}

  // How many threads pay for themselves on `work` samples of light arithmetic.
  [[nodiscard]] Index threads_for(Index work) const;

  // Calls task(index, thread) for each index below `tasks`, with thread below `threads`. The
  // caller is thread 0. The first exception stops the others at their next check(), and is
  // rethrown.
  void run(Index tasks, Index threads, const std::function<void(Index, Index)>& task);

  // Tasks call this between short pieces of work.
  void check();

 private:
  using Clock = std::chrono::steady_clock;
  static constexpr std::chrono::milliseconds kPollInterval{50};

  Index workers_;
  std::function<void()> poll_;
  std::thread::id caller_ = std::this_thread::get_id();
  Clock::time_point polled_ = poll_ ? Clock::now() : Clock::time_point();
  std::atomic<bool> stopped_{false};
};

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

}  // namespace ee
