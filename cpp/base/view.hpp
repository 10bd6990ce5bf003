// The caller's arrays, whatever their type and strides, and copies between them and frames.
#pragma once

#include <cstdint>
#include <type_traits>
#include <vector>

#include "kernels/api.hpp"

namespace ee {

enum class Format : std::uint8_t { f32, f64, i8, i16, i32, i64, u8, u16, u32, u64 };

template <class T>
constexpr Format kFormatOf = std::is_same_v<T, float> ? Format::f32 : Format::f64;

struct Axis {
  Index size;
  Index stride;  // bytes
};

class Samples;

struct View {
  char* data = nullptr;
  Format format = Format::f64;
  bool swapped = false;  // the other byte order
  bool aligned = true;   // to its element size
  // Allocated for this call. The system zeroes each new page, which leaves it in the cache.
  bool fresh = true;
  Axis planes = {1, 0};
  std::vector<Axis> channel_axes;  // counted through in C order
  Index first_channel = 0;         // the number of the channel at `data`
  Axis time = {0, 0};
  // If given, a Port<double> reads through this, and there is no `data`.
  const Samples* samples = nullptr;

  [[nodiscard]] Index channels() const;
  [[nodiscard]] char* at(Index channel, Index sample, Index plane = 0) const {
    channel -= first_channel;
    Index offset = sample * time.stride + plane * planes.stride;
    for (std::size_t i = channel_axes.size(); i > 1; --i) {
      offset += channel % channel_axes[i - 1].size * channel_axes[i - 1].stride;
      channel /= channel_axes[i - 1].size;
    }
    return data + offset + (channel_axes.empty() ? 0 : channel * channel_axes[0].stride);
  }
  // The bytes between neighbouring channels if that is always the same, otherwise 0.
  [[nodiscard]] Index channel_stride() const;
  // Whether some channels lie closer together than the samples of one.
  [[nodiscard]] bool is_time_first() const;
  [[nodiscard]] Index item_bytes() const;

  template <class T>
  [[nodiscard]] bool holds() const {
    return format == kFormatOf<T> && aligned && !swapped && samples == nullptr;
  }
};

// `count` channels from `first` on, in frames of `lanes`. Spare lanes repeat the first channel.
struct Group {
  Index first, count, lanes;
};

// A group of a view's channels, seen as frames of T.
template <class T>
class Port {
 public:
  Port(const View& view, const Group& group);

  [[nodiscard]] bool is_direct() const { return direct_; }

  // The frames from `sample` on if the view stores them just so, otherwise null.
  [[nodiscard]] T* direct(Index sample) const {
    return direct_ ? reinterpret_cast<T*>(origin_ + sample * view_.time.stride) : nullptr;
  }

  void read(Index sample, Index frames, T* out) const;
  void write(const T* in, Index sample, Index frames) const;  // to native float32 or float64

 private:
  template <class Stored>
  void read_as(Index sample, Index frames, T* out) const;
  template <class Stored>
  void read_rows(Index sample, Index frames, T* out) const;
  template <class Stored>
  void write_rows(const T* in, Index sample, Index frames, Index plane) const;
  template <class Stored>
  void write_as(const T* in, Index sample, Index frames) const;
  template <class Stored>
  [[nodiscard]] bool transposable() const;
  // Where a lane's sample is. Spare lanes repeat the first channel.
  [[nodiscard]] char* at(Index lane, Index sample, Index plane) const {
    return view_.at(group_.first + (lane < group_.count ? lane : 0), sample, plane);
  }

  const View& view_;
  Group group_;
  char* origin_;
  bool adjacent_;  // channels lie side by side
  bool direct_;
};

}  // namespace ee
