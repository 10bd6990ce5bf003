// Aligned storage, and the delay lines that stages keep their past in.
#pragma once

#include <algorithm>
#include <cstdlib>
#include <cstring>
#include <memory>
#include <new>

#include "kernels/api.hpp"

#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/asan_interface.h>
#endif

namespace ee {

constexpr Index ceil_div(Index a, Index b) { return (a + b - 1) / b; }
constexpr Index round_up(Index a, Index b) { return ceil_div(a, b) * b; }

// Cuts a range of frames where it wraps in a ring: calls use(frame, frames before it, count).
template <class Use>
void split_at_wraps(Index ring_size, Index first, Index frames, Use use) {
  for (Index done = 0; done < frames;) {
    const Index count = std::min(frames - done, ring_size - (first + done) % ring_size);
    use(first + done, done, count);
    done += count;
  }
}

// Zeroed and aligned to a cache line. calloc leaves large blocks unmapped until they are used.
template <class T>
class Buffer {
 public:
  Buffer() = default;
  explicit Buffer(Index size) {
    const std::size_t bytes = static_cast<std::size_t>(size) * sizeof(T);
    std::size_t space = bytes + kCacheLine;
    void* start = std::calloc(space, 1);
    if (start == nullptr) throw std::bad_alloc();
    block_.reset(start);
    data_ = static_cast<T*>(std::align(kCacheLine, bytes, start, space));
#ifdef __SANITIZE_ADDRESS__  // the slack for alignment would hide short overruns
    __asan_poison_memory_region(block_.get(), bytes + kCacheLine);
    __asan_unpoison_memory_region(data_, bytes);
#endif
  }

  [[nodiscard]] T* data() const { return data_; }

 private:
  struct Free {
    void operator()(void* p) const { std::free(p); }
  };
  std::unique_ptr<void, Free> block_;
  T* data_ = nullptr;
};

// The latest frames, contiguous in memory. The history moves to the front only when the room
// behind it is used up, so a one-frame append costs one frame's copying on average.
template <class T>
class DelayLine {
 public:
  DelayLine(Index width, Index history, Index block)
      : width_(width),
        history_(history * width),
        front_(round_up(history_, kCacheLine / static_cast<Index>(sizeof(T)))),
        end_(front_ + round_up(std::max(history, block), block) * width),
        head_(front_),
        buffer_(end_) {}

  // Room for up to `block` new frames, directly after the history.
  T* append(Index frames) {
    if (head_ + frames * width_ > end_) {
      std::memmove(buffer_.data() + front_ - history_, history(),
                   static_cast<std::size_t>(history_) * sizeof(T));
      head_ = front_;
    }
    T* room = buffer_.data() + head_;
    head_ += frames * width_;
    return room;
  }

  // Appends copies of the latest frame.
  T* hold(Index frames) {
    T* room = append(frames);
    for (Index i = 0; i < frames * width_; ++i) room[i] = room[i - width_];
    return room;
  }

  void fill(T value) {
    head_ = front_;
    std::fill_n(history(), history_, value);
  }

  void fill(const T* frame) {
    head_ = front_;
    for (Index i = 0; i < history_; i += width_) std::copy_n(frame, width_, history() + i);
  }

  [[nodiscard]] T* history() const { return buffer_.data() + head_ - history_; }
  [[nodiscard]] Index history_size() const { return history_; }

 private:
  Index width_, history_, front_, end_, head_;  // in elements
  Buffer<T> buffer_;
};

}  // namespace ee
