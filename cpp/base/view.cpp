#include "base/view.hpp"

#include <algorithm>
#include <array>
#include <cstdlib>
#include <cstring>

#include "base/dispatch.hpp"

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
      origin_(view.at(group.first, 0)),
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

template <class T>
template <class Stored>
void Port<T>::read_as(Index sample, Index frames, T* out) const {
  const auto row = [&](Index lane, Index plane) {
    return view_.at(group_.first + (lane < group_.count ? lane : 0), sample, plane);
  };
  if constexpr (kHasTranspose<T, Stored>) {
    if (transposable<Stored>() && view_.planes.size == 1) {
      std::array<const Stored*, kMaxLanes> rows;
      const Index lanes = vector_lanes<T>();
      for (Index first = 0; first < group_.lanes; first += lanes) {
        for (Index k = 0; k < lanes; ++k) {
          rows.data()[k] = reinterpret_cast<const Stored*>(row(first + k, 0));
        }
        transposes<T, Stored>().interleave(rows.data(), frames, group_.lanes, out + first);
      }
      return;
    }
  }
  const Index width = group_.lanes * view_.planes.size;
  const Index stride = view_.time.stride;
  const bool swapped = view_.swapped;
  const bool native = view_.aligned && !swapped;
  for (Index plane = 0; plane < view_.planes.size; ++plane, out += group_.lanes) {
    Index lane = 0;
    if (adjacent_ && group_.count > 1) {
      flat_kernels<T>().copy(reinterpret_cast<const T*>(row(0, plane)), stride / Index{sizeof(T)},
                             frames, group_.count, out, width);
      lane = group_.count;
    }
    if constexpr (std::is_same_v<Stored, std::int16_t>) {  // what most amplifiers store
      const auto* first = reinterpret_cast<const Stored*>(row(0, plane));
      if (native && width == 1 && stride == sizeof(Stored)) {
        return flat_kernels<T>().widen(first, 0, 1, frames, out, 0);
      }
      if (native && group_.count > 1 && view_.channel_stride() == sizeof(Stored)) {
        flat_kernels<T>().widen(first, stride / 2, frames, group_.count, out, width);
        lane = group_.count;
      }
    }
    if (native && width == 1 && stride == sizeof(Stored)) {
      convert(reinterpret_cast<const Stored*>(row(0, plane)), frames, out);
      return;
    }
    if (native && lane == 0 && group_.count > 1 && view_.channel_stride() == sizeof(Stored)) {
      const char* first = row(0, plane);
      for (Index t = 0; t < frames; ++t) {
        convert(reinterpret_cast<const Stored*>(first + t * stride), group_.count, out + t * width);
      }
      lane = group_.count;
    }
    for (; lane < group_.lanes; ++lane) {
      const char* from = row(lane, plane);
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
  } else {
    (this->*kByFormat[static_cast<std::size_t>(view_.format)])(sample, frames, out);
  }
  if (view_.calibration != nullptr) calibrate(out, frames);
}

template <class T>
void Port<T>::calibrate(T* values, Index frames) const {
  const double* gains = view_.calibration + group_.first;
  const double* offsets = gains + view_.channels();
  if (group_.lanes == 1 || group_.count == group_.lanes) {
    return flat_kernels<T>().calibrate(gains, offsets, frames, group_.lanes, values);
  }
  for (Index i = 0; i < frames * group_.lanes; ++i) {
    const Index own = i % group_.lanes < group_.count ? i % group_.lanes : 0;
    values[i] = static_cast<T>(values[i] * gains[own] + offsets[own]);
  }
}

template <class T>
template <class Stored>
void Port<T>::write_as(const T* in, Index sample, Index frames) const {
  const Index width = group_.lanes * view_.planes.size;
  const Index stride = view_.time.stride;
  const bool parts_adjoin = view_.planes.size == 1 || view_.planes.stride == sizeof(Stored);
  if (group_.lanes == 1 && view_.aligned && parts_adjoin &&
      stride == width * Index{sizeof(Stored)}) {
    convert(in, frames * width, reinterpret_cast<Stored*>(origin_ + sample * stride));
    return;
  }
  for (Index plane = 0; plane < view_.planes.size; ++plane, in += group_.lanes) {
    const auto row = [&](Index lane) { return view_.at(group_.first + lane, sample, plane); };
    if constexpr (kHasTranspose<T, Stored>) {
      if (transposable<Stored>()) {
        std::array<Stored*, kMaxLanes> rows;
        const Index lanes = vector_lanes<T>();
        for (Index first = 0; first < group_.count; first += lanes) {
          const Index count = std::min(lanes, group_.count - first);
          for (Index k = 0; k < count; ++k)
            rows.data()[k] = reinterpret_cast<Stored*>(row(first + k));
          transposes<T, Stored>().deinterleave(in + first, frames, width, rows.data(), count);
        }
        continue;
      }
    }
    if (adjacent_ && group_.count > 1) {
      flat_kernels<T>().copy(in, width, frames, group_.count, reinterpret_cast<T*>(row(0)),
                             stride / Index{sizeof(T)});
      continue;
    }
    for (Index lane = 0; lane < group_.count; ++lane) {
      char* to = row(lane);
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
