#include "spectrum/periodogram.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
#include <utility>

namespace ee {
namespace {

constexpr Index kChunk = 256;  // frames that pass through the first-level cache
constexpr Index kCost = 4;     // of a sample in a window, in samples of light arithmetic
constexpr Index kSamplesPerTask = Index{1} << 17;

}  // namespace

bool Periodogram::supports(Index size) {
  return size > 0 && std::isfinite(fourier_cost(size % 2 == 0 ? size / 2 : size));
}

Periodogram::Periodogram(std::vector<double> taper, Index size, Index hop, Index first_bin,
                         const std::vector<double>& scales, bool removes_mean)
    : taper_(std::move(taper)), size_(size), hop_(hop), removes_mean_(removes_mean) {
  const Index points = fourier_.size();
  const SplitBuffer<double> buffer(points);
  const Split<double> z = buffer.parts();
  for (Index t = 0; t < static_cast<Index>(taper_.size()); ++t) {
    double* part = packed_ && t % 2 == 1 ? z.im : z.re;
    const Index frame = packed_ ? t / 2 : t;
    part[frame] = taper_[static_cast<std::size_t>(t)];
  }
  fourier_.forward(z, 1);
  const UnitRoots root(4 * size);
  const Index lanes = vector_lanes<double>();
  for (const double scale : scales) {
    const Index k = first_bin + bins();
    const Index place = fourier_.place_of(k % points);
    const Index mirror = fourier_.place_of((points - k % points) % points);
    const std::complex<double> twiddle = packed_ ? root((4 * k + 3 * size) % (4 * size)) : 1;
    const std::complex<double> a = {z.re[place], z.im[place]};
    const std::complex<double> b = {z.re[mirror], -z.im[mirror]};
    const std::complex<double> own = a + b + twiddle * (a - b);
    bins_.push_back({place * lanes, mirror * lanes, twiddle.real(), twiddle.imag(), own.real(),
                     own.imag(), scale / 4});
  }
}

// One thread's buffers. Sums are numbered with the channel running fastest.
class Periodogram::Worker {
 public:
  Worker(const Periodogram& plan, const View& x, const std::vector<Windows>& sums)
      : plan_(plan), x_(x), sums_(sums) {}

  void run(Index first, Index count, double* out, Team& team) {
    lanes_.clear();
    Index most = 0;
    for (Index k = first; k < first + count; ++k) {
      const Index channel = k % channels_;
      const Index sum = k / channels_;
      lanes_.push_back({channel, sums_[static_cast<std::size_t>(sum)],
                        Port<double>(x_, {channel, 1, 1}),
                        out + (channel * static_cast<Index>(sums_.size()) + sum) * plan_.bins()});
      most = std::max(most, lanes_.back().windows.count);
    }
    const bool as_frames =
        x_.is_time_first() && count == width_ && first % channels_ + count <= channels_;
    for (Index window = 0; window < most; ++window) {
      team.check();
      clear();
      as_frames ? gather_frames(window) : gather_rows(window);
      plan_.fourier_.forward(z_, width_);
      for (double& mean : means_)
        mean = plan_.removes_mean_ ? mean / static_cast<double>(length_) : 0;
      kernels_.add_power(plan_.bins_.data(), plan_.bins(), z_, means_.data(), window == 0,
                         total_.data());
      write_finished(window + 1);
    }
  }

 private:
  struct Lane {
    Index channel;
    Windows windows;
    Port<double> port;
    double* out;
  };

  // The transform works in place, so the padding is written again for each window.
  void clear() {
    const Index filled = plan_.packed_ ? length_ / 2 : length_;
    const Index end = plan_.fourier_.size() * width_;
    std::fill(z_.re + filled * width_, z_.re + end, 0.0);
    std::fill(z_.im + (plan_.packed_ ? filled * width_ : 0), z_.im + end, 0.0);
    offsets_.fill(0);
    means_.fill(0);
  }

  [[nodiscard]] Tapering tapering(Index begin, Index end) {
    return {begin,
            end,
            plan_.taper_.data(),
            offsets_.data(),
            means_.data(),
            z_.re,
            plan_.packed_ ? z_.im : z_.re + width_,
            plan_.packed_ ? width_ : 2 * width_};
  }

  // A lane whose sum is finished takes its last window again.
  void gather_rows(Index window) {
    const bool in_place = lanes_.front().port.is_direct();
    const Index chunk = in_place ? length_ : kChunk;
    std::array<const double*, kMaxLanes> rows{};
    for (Index begin = 0; begin < length_; begin += chunk) {
      const Index count = std::min(chunk, length_ - begin);
      for (std::size_t k = 0; k < lanes_.size(); ++k) {
        const Windows& own = lanes_[k].windows;
        const Index start = own.start + std::min(window, own.count - 1) * plan_.hop_ + begin;
        double* copy = copies_.data() + static_cast<Index>(k) * kChunk;
        if (!in_place) lanes_[k].port.read(start, count, copy);
        rows[k] = in_place ? lanes_[k].port.direct(start) : copy;
        if (begin == 0 && plan_.removes_mean_) offsets_[k] = *rows[k];
      }
      std::fill(rows.begin() + static_cast<Index>(lanes_.size()), rows.end(), rows[0]);
      kernels_.taper_rows(tapering(begin, begin + count), rows.data(),
                          in_place ? plan_.hop_ * Index{sizeof(double)} : 0);
    }
  }

  void gather_frames(Index window) {
    const Port<double> port(x_, {lanes_.front().channel, width_, width_});
    const Index start = lanes_.front().windows.start + window * plan_.hop_;
    for (Index begin = 0; begin < length_; begin += kChunk) {
      const Index count = std::min(kChunk, length_ - begin);
      port.read(start + begin, count, copies_.data());
      if (begin == 0 && plan_.removes_mean_) std::copy_n(copies_.data(), width_, offsets_.begin());
      kernels_.taper_frames(tapering(begin, begin + count), copies_.data());
    }
  }

  void write_finished(Index windows) const {
    std::array<double*, kMaxLanes> rows{};
    Index finished = 0;
    for (std::size_t k = 0; k < lanes_.size(); ++k) {
      const bool is_done = lanes_[k].windows.count == windows;
      rows[k] = is_done ? lanes_[k].out : unused_.data();
      finished = is_done ? static_cast<Index>(k) + 1 : finished;
    }
    if (finished == 0) return;
    transposes<double>().deinterleave(total_.data(), plan_.bins(), width_, rows.data(), finished);
  }

  const Periodogram& plan_;
  const View& x_;
  const std::vector<Windows>& sums_;
  const SpectrumKernels& kernels_ = kernels().convolution->spectrum;
  Index width_ = vector_lanes<double>();
  Index channels_ = x_.channels();
  Index length_ = static_cast<Index>(plan_.taper_.size());
  SplitBuffer<double> spectra_{plan_.fourier_.size() * width_};
  Split<double> z_ = spectra_.parts();
  Buffer<double> total_{plan_.bins() * width_};
  Buffer<double> copies_{kChunk * width_};
  Buffer<double> unused_{plan_.bins()};
  std::array<double, kMaxLanes> offsets_{}, means_{};
  std::vector<Lane> lanes_;
};

void Periodogram::sum(const View& x, const std::vector<Windows>& sums, double* out,
                      Team& team) const {
  const Index count = x.channels() * static_cast<Index>(sums.size());
  if (count == 0) return;
  const Index lanes = vector_lanes<double>();
  const Index each = sums.front().count * size_;
  const Index share = round_up(ceil_div(kSamplesPerTask, each), lanes);
  const Index threads = team.threads_for(kCost * count * each);
  PerThread<Worker> workers(threads);
  team.run(ceil_div(count, share), threads, [&](Index task, Index thread) {
    const Index end = std::min((task + 1) * share, count);
    for (Index first = task * share; first < end; first += lanes) {
      workers.get(thread, *this, x, sums).run(first, std::min(lanes, end - first), out, team);
    }
  });
}

}  // namespace ee
