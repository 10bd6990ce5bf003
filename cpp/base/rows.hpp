// A part of the caller's array as plain rows of T, one for each channel. The rows are the array's
// own memory if it is stored just so, and a copy otherwise.
#pragma once

#include "base/buffer.hpp"
#include "base/view.hpp"
#include "kernels/base/convolution_api.hpp"

namespace ee {

// With two planes, a row holds complex numbers.
template <class T>
class Rows {
 public:
  Rows(const View& view, Index most_channels, Index most_samples);

  // Moves to `count` channels from `first` on, and `samples` samples from `start` on.
  void select(Index first, Index count, Index start, Index samples);
  void read(Index first, Index count, Index start, Index samples);  // and fills the rows
  void write() const;                                               // the rows into the array

  // The first selected sample of a selected channel.
  [[nodiscard]] T* row(Index channel) const {
    return in_place_ ? reinterpret_cast<T*>(view_.at(channel, start_))
                     : copy_.data() + (channel - first_) * pitch_;
  }

  // The rows as an array of their own, whose channels keep their numbers.
  [[nodiscard]] View view() const;

  // Where the array keeps these whole channels, if they follow each other. Otherwise nothing.
  [[nodiscard]] Prefetch memory(Index first, Index count) const;

 private:
  void transpose_in(Index start, Index samples);
  void transpose_out(Index start, Index samples) const;

  const View& view_;
  bool in_place_;
  bool side_by_side_;  // neighbouring channels are neighbours in memory
  bool contiguous_;    // each channel starts where the one before it ends
  Index pitch_;
  Buffer<T> copy_, frames_;
  Index first_ = 0, count_ = 0, start_ = 0, samples_ = 0;
};

}  // namespace ee
