#include "exact/epochs.hpp"

#include <algorithm>
#include <array>
#include <atomic>
#include <limits>
#include <type_traits>

#include "base/rows.hpp"

namespace ee {
namespace {

constexpr Index kSamplesPerTask = Index{1} << 16;
constexpr Index kCost = 2;  // of a sample, in samples of light arithmetic

// The transform's impulse response at lags from 0 to length - 1. It is odd in the lag.
std::vector<double> impulse_response(Index length, bool wrap) {
  std::vector<double> response(static_cast<std::size_t>(length));
  double* h = response.data();
  if (!wrap) {
    for (Index lag = 1; lag < length; lag += 2) h[lag] = 2 / (kPi * static_cast<double>(lag));
    return response;
  }
  const UnitRoots root(4 * length);
  const auto n = static_cast<double>(length);
  const bool even = length % 2 == 0;
  for (Index lag = 1; 2 * lag < length; lag += even ? 2 : 1) {
    const std::complex<double> z = root(even ? 2 * lag : lag);
    if (even) {
      h[lag] = 2 * z.real() / (n * z.imag());  // 2 cot(pi lag / N) / N
    } else {  // cot(pi lag / 2N) / N at odd lags, and -tan at even ones
      h[lag] = lag % 2 == 1 ? z.real() / (n * z.imag()) : -z.imag() / (n * z.real());
    }
    h[length - lag] = -h[lag];
  }
  return response;
}

// The middle of the range of a few samples.
template <class T>
T offset_of(const T* x, Index length) {
  constexpr Index kProbes = 16;
  T low = x[0];
  T high = x[0];
  for (Index k = 1; k < kProbes; ++k) {
    low = std::min(low, x[k * length / kProbes]);
    high = std::max(high, x[k * length / kProbes]);
  }
  return low / 2 + high / 2;
}

}  // namespace

std::optional<EpochLayout> epoch_layout(Index length, bool wrap) {
  if (length > kLongestEpoch) return std::nullopt;
  std::optional<EpochLayout> best;
  double lowest = std::numeric_limits<double>::infinity();
  const auto consider = [&](Modulus modulus, Index size) {
    double cost = fourier_cost(size);
    // This skips half of the spectrum, but none of the first stage, and works in many small pieces.
    // The two figures are fitted to timings.
    if (modulus == Modulus::real_cyclic) cost = 0.7 * cost + 600;
    if (cost >= lowest) return;
    lowest = cost;
    best = {modulus, size};
  };
  if (wrap && length % 2 == 0) consider(Modulus::cyclic, length / 2);
  if (length > kLongestPadded) return best;
  if (wrap && length % 2 == 1) consider(Modulus::real_cyclic, length);
  for (const Index size : smooth_sizes(length, length + length / 3 + 1)) {
    consider(Modulus::right_angle, size);
  }
  return best;
}

template <class T>
EpochPlan<T>::EpochPlan(Index length, bool wrap, EpochLayout layout)
    : length_(length),
      wrap_(wrap),
      modulus_(layout.modulus),
      fourier_(layout.size, layout.modulus),
      response_(layout.size) {
  const std::vector<double> impulse = impulse_response(length, wrap);
  const double* h = impulse.data();
  const SplitBuffer<double> buffer(layout.size);
  const Split<double> taps = buffer.parts();
  if (modulus_ == Modulus::cyclic) {
    for (Index m = 0; m < layout.size; ++m) taps.re[m] = h[2 * m + 1];
  } else {
    std::copy_n(h, length, taps.re);
  }
  if (modulus_ == Modulus::right_angle) {  // z^-lag = -j z^(size - lag)
    for (Index lag = 1; lag < length; ++lag) taps.im[layout.size - lag] = h[lag];
  }
  if constexpr (std::is_same_v<T, double>) {
    fourier_.to_response(taps);
  } else {
    Fourier<double>(layout.size, modulus_).to_response(taps);
  }
  const auto rounded = [](double value) { return static_cast<T>(value); };
  std::transform(taps.re, taps.re + layout.size, response_.parts().re, rounded);
  std::transform(taps.im, taps.im + layout.size, response_.parts().im, rounded);
}

// One thread's buffers. It transforms a range of the signals.
template <class T>
class EpochPlan<T>::Worker {
 public:
  Worker(const EpochPlan& plan, const View& x, bool differentiate, const View& out, Combine combine)
      : plan_(plan),
        x_(x),
        out_(out),
        differentiate_(differentiate),
        combine_(combine),
        in_rows_(x, batch_, plan.length_),
        out_rows_(out, batch_, plan.length_),
        buffer_(plan.fourier_.size() * lanes_for(x.channels())) {}

  bool transform(Index begin, Index end) {
    for (Index batch = begin; batch < end; batch += batch_) {
      const Index last = std::min(batch + batch_, end);
      in_rows_.read(batch, last - batch, 0, plan_.length_);
      out_rows_.select(batch, last - batch, 0, plan_.length_);
      for (Index first = batch; first < last;) {
        const Index lanes = lanes_for(last - first);
        if (!transform_group(first, std::min(lanes, last - first), lanes)) return false;
        first += lanes;
      }
      out_rows_.write();
    }
    return true;
  }

 private:
  // A signal alone is vectorised over time, which is faster than a vector with few lanes in use.
  static Index lanes_for(Index signals) {
    return 3 * signals <= vector_lanes<T>() + 1 ? 1 : vector_lanes<T>();
  }

  bool transform_group(Index first, Index count, Index lanes) {
    std::array<const T*, kMaxLanes> in{};
    std::array<T*, kMaxLanes> out{};
    for (Index lane = 0; lane < lanes; ++lane) {  // spare lanes repeat the last signal
      in.data()[lane] = in_rows_.row(first + std::min(lane, count - 1));
      out.data()[lane] = out_rows_.row(first + std::min(lane, count - 1));
    }
    const Index n = plan_.length_;
    const Index size = plan_.fourier_.size();
    const Index margin = differentiate_ ? 1 : 0;
    const EpochRows<T> rows = {in.data(), lanes, margin, n - margin, differentiate_};
    const Split<T> z = buffer_.parts();
    const bool paired = plan_.modulus_ == Modulus::cyclic;
    const Slots<T> samples =
        paired ? Slots<T>{z.re, z.im, lanes} : Slots<T>{z.re, z.re + lanes, 2 * lanes};
    const Slots<T> results = paired ? Slots<T>{z.im - lanes, z.re, lanes} : samples;

    std::array<T, kMaxLanes> offsets{};
    if (removes_offsets_)
      std::transform(in.data(), in.data() + lanes, offsets.data(),
                     [=](const T* x) { return offset_of(x, n); });
    kernels_.gather(rows, offsets.data(), samples);
    if (differentiate_) differentiate_ends(rows, samples);
    if (!paired) {
      std::fill(z.re + n * lanes, z.re + size * lanes, T{0});
      std::fill(z.im, z.im + size * lanes, T{0});
    }
    const Split<T> response = plan_.response_.parts();
    plan_.fourier_.convolve(z, lanes, {response.re, response.im},
                            in_rows_.memory(first + count, count), out_rows_.memory(first, count));
    if (paired) std::copy_n(z.im + (size - 1) * lanes, lanes, results.even);  // H[0] is H[N]
    if (differentiate_) {
      if (flat_kernels<T>().first_non_finite(results.even, lanes) < lanes) return false;
      for (Index lane = 0; lane < count; ++lane) out.data()[lane][0] = out.data()[lane][n - 1] = 0;
    }
    return kernels_.scatter(rows, results, combine_, out.data());
  }

  // Past its ends a signal repeats, or else holds its first and last values.
  void differentiate_ends(const EpochRows<T>& in, const Slots<T>& to) const {
    const Index last = plan_.length_ - 1;
    T* last_slot = (last % 2 == 0 ? to.even : to.odd) + last / 2 * to.step;
    for (Index lane = 0; lane < in.lanes; ++lane) {
      const T* x = in.rows[lane];
      to.even[lane] = (x[std::min<Index>(1, last)] - x[plan_.wrap_ ? last : 0]) * T{0.5};
      last_slot[lane] = (x[plan_.wrap_ ? 0 : last] - x[std::max<Index>(last - 1, 0)]) * T{0.5};
    }
  }

  const ConvolutionKernels<T>& kernels_ = convolution_kernels<T>();
  const EpochPlan& plan_;
  const View& x_;
  const View& out_;
  bool differentiate_;
  Combine combine_;
  // Padding turns an offset into two steps, whose large transforms cancel. float32 cannot afford
  // their rounding, and with wrap-around an offset has no transform.
  bool removes_offsets_ = std::is_same_v<T, float> && plan_.modulus_ == Modulus::right_angle &&
                          plan_.wrap_ && !differentiate_;
  // Signals that lie side by side are copied a cache line's worth at a time.
  Index batch_ = x_.is_time_first() || out_.is_time_first() ? kMaxLanes : vector_lanes<T>();
  Rows<T> in_rows_, out_rows_;
  SplitBuffer<T> buffer_;
};

template <class T>
bool EpochPlan<T>::apply(const View& x, bool differentiate, const View& out, Combine combine,
                         Team& team) const {
  const Index signals = x.channels();
  const Index threads = team.threads_for(kCost * signals * length_);
  const Index share = round_up(ceil_div(kSamplesPerTask, length_),
                               x.is_time_first() ? kMaxLanes : vector_lanes<T>());
  PerThread<Worker> workers(threads);
  std::atomic<bool> finite{true};
  team.run(ceil_div(signals, share), threads, [&](Index task, Index thread) {
    team.check();
    Worker& worker = workers.get(thread, *this, x, differentiate, out, combine);
    if (finite && !worker.transform(task * share, std::min((task + 1) * share, signals))) {
      finite = false;
    }
  });
  return finite;
}

template class EpochPlan<float>;
template class EpochPlan<double>;

}  // namespace ee
