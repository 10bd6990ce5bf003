#include "base/rows.hpp"

#include <algorithm>
#include <array>

#include "base/dispatch.hpp"

namespace ee {
namespace {

// A time-first array is copied this many samples at a time, so that each of its cache lines serves
// all its channels while it is near.
constexpr Index kChunk = 32;
constexpr Index kChunksAhead = 2;  // of prefetching, since such a stride outruns the hardware's

// An odd number of cache lines, so that the rows spread over the sets of the cache.
template <class T>
Index padded_pitch(Index elements) {
  constexpr Index kPerLine = kCacheLine / sizeof(T);
  const Index lines = ceil_div(elements, kPerLine);
  return (lines % 2 == 0 ? lines + 1 : lines) * kPerLine;
}

void prefetch_frames(const View& view, Index first, Index count, Index start) {
  const Index bytes = count * view.item_bytes() * view.planes.size;
  const char* frame = view.at(first, 0);
  for (Index t = start; t < std::min(start + kChunk, view.time.size); ++t) {
    for (Index k = 0; k < bytes + kCacheLine; k += kCacheLine) {  // it may straddle one more
      __builtin_prefetch(frame + t * view.time.stride + std::min(k, bytes - 1), 0, 2);
    }
  }
}

}  // namespace

template <class T>
Rows<T>::Rows(const View& view, Index most_channels, Index most_samples)
    : view_(view),
      in_place_(Port<T>(view, {view.first_channel, 1, 1}).is_direct()),
      side_by_side_(view.channel_stride() == view.item_bytes() * view.planes.size),
      contiguous_(view.channel_stride() == view.time.size * view.time.stride),
      pitch_(padded_pitch<T>(most_samples * view.planes.size)) {
  if (in_place_) return;
  const Index rows = std::min(most_channels, view.channels());
  copy_ = Buffer<T>(rows * pitch_);
  if (side_by_side_) frames_ = Buffer<T>(rows * kChunk);
}

template <class T>
void Rows<T>::select(Index first, Index count, Index start, Index samples) {
  first_ = first;
  count_ = count;
  start_ = start;
  samples_ = samples;
}

template <class T>
void Rows<T>::read(Index first, Index count, Index start, Index samples) {
  select(first, count, start, samples);
  if (in_place_) return;
  const Index chunk = view_.is_time_first() ? kChunk : samples;
  for (Index done = 0; done < samples; done += chunk) {
    transpose_in(done, std::min(chunk, samples - done));
  }
}

template <class T>
void Rows<T>::transpose_in(Index start, Index samples) {
  const Index w = vector_lanes<T>();
  Index k = 0;
  if (side_by_side_ && view_.is_time_first()) {
    prefetch_frames(view_, first_, count_, start_ + start + kChunksAhead * kChunk);
    const Index whole = count_ / w * w;
    const T* frames = frames_.data();
    Index stride = whole;
    if (view_.holds<T>()) {
      frames = reinterpret_cast<const T*>(view_.at(first_, start_ + start));
      stride = view_.time.stride / Index{sizeof(T)};
    } else if (whole > 0) {
      Port<T>(view_, {first_, whole, whole}).read(start_ + start, samples, frames_.data());
    }
    for (std::array<T*, kMaxLanes> rows; k < whole; k += w) {
      for (Index r = 0; r < w; ++r) rows.data()[r] = row(first_ + k + r) + start;
      transposes<T>().deinterleave(frames + k, samples, stride, rows.data(), w);
    }
  }
  for (; k < count_; ++k) {
    Port<T>(view_, {first_ + k, 1, 1}).read(start_ + start, samples, row(first_ + k) + start);
  }
}

template <class T>
void Rows<T>::write() const {
  if (in_place_) return;
  const Index chunk = view_.is_time_first() ? kChunk : samples_;
  for (Index done = 0; done < samples_; done += chunk) {
    transpose_out(done, std::min(chunk, samples_ - done));
  }
}

template <class T>
void Rows<T>::transpose_out(Index start, Index samples) const {
  const Index w = vector_lanes<T>();
  Index k = 0;
  if (side_by_side_ && view_.is_time_first()) {
    prefetch_frames(view_, first_, count_, start_ + start + kChunksAhead * kChunk);
    const bool plain = view_.holds<T>() && view_.planes.size == 1;
    T* frames = reinterpret_cast<T*>(view_.at(first_, start_ + start));
    for (std::array<const T*, kMaxLanes> rows; plain && k + w <= count_; k += w) {
      for (Index r = 0; r < w; ++r) rows.data()[r] = row(first_ + k + r) + start;
      transposes<T>().interleave(rows.data(), samples, view_.time.stride / Index{sizeof(T)},
                                 frames + k);
    }
  }
  for (; k < count_; ++k) {
    Port<T>(view_, {first_ + k, 1, 1})
        .write(row(first_ + k) + start * view_.planes.size, start_ + start, samples);
  }
}

template <class T>
View Rows<T>::view() const {
  constexpr Index item = sizeof(T);
  View rows = view_;
  rows.time.size = samples_;
  if (in_place_) {
    rows.data += start_ * view_.time.stride;
    return rows;
  }
  rows.data = reinterpret_cast<char*>(copy_.data());
  rows.format = kFormatOf<T>;
  rows.swapped = false;
  rows.aligned = true;
  rows.planes.stride = item;
  rows.channel_axes = {{count_, pitch_ * item}};
  rows.first_channel = first_;
  rows.time.stride = view_.planes.size * item;
  return rows;
}

template <class T>
Prefetch Rows<T>::memory(Index first, Index count) const {
  if (!contiguous_ || first + count > view_.channels()) return {};
  return {reinterpret_cast<std::uintptr_t>(view_.at(first, 0)),
          count * view_.time.size * view_.time.stride};
}

template class Rows<float>;
template class Rows<double>;

}  // namespace ee
