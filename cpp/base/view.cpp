#include "base/view.hpp"

#include <algorithm>
#include <array>
#include <cstdlib>
#include <cstring>
#include <stdexcept>

#include "base/dispatch.hpp"
#include "base/samples.hpp"

namespace ee {
namespace {

template <class Stored>
Stored fetch(const char* p, bool swapped) {
  std::array<char, sizeof(Stored)> bytes;
  std::memcpy(bytes.data(), p, sizeof bytes);
  if (swapped) std::reverse(bytes.begin(), bytes.end());
  Stored value;
  std::memcpy(&value, bytes.data(), sizeof value);
  return value;
}

// A loop that the compiler vectorises.
template <class T, class Stored>
void convert(const Stored* in, Index n, T* out) {
  for (Index i = 0; i < n; ++i) out[i] = static_cast<T>(in[i]);
}

// The same for `count` neighbouring values in each of some frames. Strides are in elements.
template <class T, class Stored>
void convert_frames(const Stored* in, Index in_stride, Index frames, Index count, T* out,
                    Index out_stride) {
  if constexpr (std::is_same_v<T, Stored>) {
    flat_kernels<T>().copy(in, in_stride, frames, count, out, out_stride);
  } else if constexpr (std::is_same_v<Stored, std::int16_t>) {  // what most amplifiers store
    flat_kernels<T>().widen(in, in_stride, frames, count, out, out_stride);
  } else {
    for (Index t = 0; t < frames; ++t) convert(in + t * in_stride, count, out + t * out_stride);
  }
}

template <class T, class Stored>
constexpr bool kHasTranspose = std::is_floating_point_v<Stored> && sizeof(Stored) <= sizeof(T);

}  // namespace

Index View::channels() const {
  Index count = 1;
  for (const Axis& axis : channel_axes) count *= axis.size;
  return count;
}

Index View::channel_stride() const {
  Index stride = 0;
  Index inner = 1;
  for (auto axis = channel_axes.rbegin(); axis != channel_axes.rend(); ++axis) {
    if (axis->size == 1) continue;
    if (inner == 1) stride = axis->stride;
    if (axis->stride != stride * inner) return 0;
    inner *= axis->size;
  }
  return stride;
}

bool View::is_time_first() const {
  return std::any_of(channel_axes.begin(), channel_axes.end(), [&](const Axis& axis) {
    return axis.size > 1 && axis.stride != 0 && std::abs(axis.stride) < std::abs(time.stride);
  });
}

Index View::item_bytes() const {
  static constexpr std::array<Index, 10> kByFormat = {4, 8, 1, 2, 4, 8, 1, 2, 4, 8};
  return kByFormat[static_cast<std::size_t>(format)];
}

template <class T>
Port<T>::Port(const View& view, const Group& group)
    : view_(view),
      group_(group),
      origin_(view.samples != nullptr ? nullptr : view.at(group.first, 0)),
      adjacent_(view.holds<T>() && (group.count == 1 || view.channel_stride() == sizeof(T))) {
  const Index plane_bytes = group.lanes * static_cast<Index>(sizeof(T));
  direct_ = adjacent_ && group.count == group.lanes &&
            view.time.stride == view.planes.size * plane_bytes &&
            (view.planes.size == 1 || view.planes.stride == plane_bytes);
}

template <class T>
template <class Stored>
bool Port<T>::transposable() const {
  return view_.holds<Stored>() && view_.time.stride == sizeof(Stored) &&
         group_.lanes % vector_lanes<T>() == 0;
}

// From one row for each channel, by the kernels that transpose.
template <class T>
template <class Stored>
void Port<T>::read_rows(Index sample, Index frames, T* out) const {
  std::array<const Stored*, kMaxLanes> rows;
  const Index lanes = vector_lanes<T>();
  for (Index first = 0; first < group_.lanes; first += lanes) {
    for (Index k = 0; k < lanes; ++k) {
      rows.data()[k] = reinterpret_cast<const Stored*>(at(first + k, sample, 0));
    }
    transposes<T, Stored>().interleave(rows.data(), frames, group_.lanes, out + first);
  }
}

// Three layouts are fast: rows for the lanes, a single row, and channels that lie side by side.
// Whatever is left goes value by value.
template <class T>
template <class Stored>
void Port<T>::read_as(Index sample, Index frames, T* out) const {
  if constexpr (kHasTranspose<T, Stored>) {
    if (transposable<Stored>() && view_.planes.size == 1) {
      return read_rows<Stored>(sample, frames, out);
    }
  }
  constexpr Index kBytes = sizeof(Stored);
  const auto first = [&](Index plane) {
    return reinterpret_cast<const Stored*>(at(0, sample, plane));
  };
  const Index width = group_.lanes * view_.planes.size;
  const Index stride = view_.time.stride;
  const bool swapped = view_.swapped;
  const bool native = view_.aligned && !swapped;
  if (native && width == 1 && stride == kBytes) {
    return convert_frames(first(0), 0, 1, frames, out, 0);
  }

  const bool side_by_side = native && group_.count > 1 && view_.channel_stride() == kBytes;
  for (Index plane = 0; plane < view_.planes.size; ++plane, out += group_.lanes) {
    if (side_by_side)
      convert_frames(first(plane), stride / kBytes, frames, group_.count, out, width);
    for (Index lane = side_by_side ? group_.count : 0; lane < group_.lanes; ++lane) {
      const char* from = at(lane, sample, plane);
      for (Index t = 0; t < frames; ++t) {
        out[t * width + lane] = static_cast<T>(fetch<Stored>(from + t * stride, swapped));
      }
    }
  }
}

template <class T>
void Port<T>::read(Index sample, Index frames, T* out) const {
  static constexpr std::array kByFormat = {
      &Port::read_as<float>,         &Port::read_as<double>,        &Port::read_as<std::int8_t>,
      &Port::read_as<std::int16_t>,  &Port::read_as<std::int32_t>,  &Port::read_as<std::int64_t>,
      &Port::read_as<std::uint8_t>,  &Port::read_as<std::uint16_t>, &Port::read_as<std::uint32_t>,
      &Port::read_as<std::uint64_t>,
  };
  if (direct_) {
    std::copy_n(direct(sample), frames * group_.lanes * view_.planes.size, out);
  } else if (view_.samples == nullptr) {
    (this->*kByFormat[static_cast<std::size_t>(view_.format)])(sample, frames, out);
  } else if constexpr (std::is_same_v<T, double>) {
    view_.samples->read(group_, sample, frames, out);
  } else {
    throw std::logic_error("stored samples are decoded to float64 only");
  }
}

template <class T>
template <class Stored>
void Port<T>::write_rows(const T* in, Index sample, Index frames, Index plane) const {
  std::array<Stored*, kMaxLanes> rows;
  const Index lanes = vector_lanes<T>();
  for (Index first = 0; first < group_.count; first += lanes) {
    const Index count = std::min(lanes, group_.count - first);
    for (Index k = 0; k < count; ++k) {
      rows.data()[k] = reinterpret_cast<Stored*>(at(first + k, sample, plane));
    }
    transposes<T, Stored>().deinterleave(in + first, frames, group_.lanes * view_.planes.size,
                                         rows.data(), count);
  }
}

// The same three layouts as in read_as.
template <class T>
template <class Stored>
void Port<T>::write_as(const T* in, Index sample, Index frames) const {
  const Index width = group_.lanes * view_.planes.size;
  const Index stride = view_.time.stride;
  const bool parts_adjoin = view_.planes.size == 1 || view_.planes.stride == sizeof(Stored);
  if (group_.lanes == 1 && view_.aligned && parts_adjoin &&
      stride == width * Index{sizeof(Stored)}) {
    return convert(in, frames * width, reinterpret_cast<Stored*>(origin_ + sample * stride));
  }
  for (Index plane = 0; plane < view_.planes.size; ++plane, in += group_.lanes) {
    if constexpr (kHasTranspose<T, Stored>) {
      if (transposable<Stored>()) {
        write_rows<Stored>(in, sample, frames, plane);
        continue;
      }
    }
    if (adjacent_ && group_.count > 1) {
      convert_frames(in, width, frames, group_.count, reinterpret_cast<T*>(at(0, sample, plane)),
                     stride / Index{sizeof(T)});
      continue;
    }
    for (Index lane = 0; lane < group_.count; ++lane) {
      char* to = at(lane, sample, plane);
      for (Index t = 0; t < frames; ++t) {
        const auto value = static_cast<Stored>(in[t * width + lane]);
        std::memcpy(to + t * stride, &value, sizeof value);
      }
    }
  }
}

template <class T>
void Port<T>::write(const T* in, Index sample, Index frames) const {
  if (direct_) {
    std::copy_n(in, frames * group_.lanes * view_.planes.size, direct(sample));
  } else if (view_.format == Format::f32) {
    write_as<float>(in, sample, frames);
  } else {
    write_as<double>(in, sample, frames);
  }
}

template class Port<float>;
template class Port<double>;

}  // namespace ee
