#include "base/parallel.hpp"

#include <algorithm>
#include <condition_variable>
#include <exception>
#include <mutex>
#include <system_error>
#include <vector>

namespace ee {
namespace {

struct Stopped : std::exception {};

// Starting and joining a thread costs about as much as this many samples.
constexpr Index kWorkPerThread = Index{1} << 17;

}  // namespace

Index Team::threads_for(Index work) const {
  return std::clamp<Index>(work / kWorkPerThread, 1, workers_);
}

void Team::check() {
  if (stopped_.load(std::memory_order_relaxed)) throw Stopped();
  if (!poll_ || std::this_thread::get_id() != caller_) return;
  if (Clock::now() - polled_ < kPollInterval) return;
  poll_();
  polled_ = Clock::now();
}

void Team::run(Index tasks, Index threads, const std::function<void(Index, Index)>& task) {
  threads = std::min(threads, tasks);
  if (threads <= 1) {
    for (Index i = 0; i < tasks; ++i) task(i, 0);
    return;
  }

  std::atomic<Index> next{0};
  std::mutex mutex;
  std::condition_variable finished;
  std::size_t n_finished = 0;
  std::exception_ptr failure;

  const auto guarded = [&](const auto& action) {
    try {
      action();
    } catch (...) {
      const std::scoped_lock lock(mutex);
      if (!failure) failure = std::current_exception();
      stopped_ = true;
    }
  };
  const auto work = [&](Index thread) {
    guarded([&] {
      for (Index i = next++; i < tasks && !stopped_; i = next++) task(i, thread);
    });
  };

  std::vector<std::thread> helpers;
  helpers.reserve(static_cast<std::size_t>(threads));
  for (Index thread = 1; thread < threads; ++thread) {
    try {
      helpers.emplace_back([&, thread] {
        work(thread);
        const std::scoped_lock lock(mutex);
        ++n_finished;
        finished.notify_one();
      });
    } catch (const std::system_error&) {
      break;  // out of threads: those we have take the remaining tasks
    }
  }
  work(0);

  std::unique_lock lock(mutex);
  while (!finished.wait_for(lock, kPollInterval, [&] { return n_finished == helpers.size(); })) {
    lock.unlock();
    guarded([&] { check(); });
    lock.lock();
  }
  lock.unlock();
  for (std::thread& helper : helpers) helper.join();
  if (failure) std::rethrow_exception(failure);
}

}  // namespace ee
