#include "base/fourier.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

namespace ee {
namespace {

// Blocks up to this size go through all their levels together. It is half a first-level cache.
constexpr Index kCachedBytes = 16 << 10;

// Fours come last, so that a single lane has whole vectors for as long as it can. Empty if a factor
// is too large.
std::vector<Index> radices_of(Index size) {
  std::vector<Index> radices;
  for (; size % 4 == 0; size /= 4) radices.push_back(4);
  for (Index radix = 2; radix <= kLargestRadix && size > 1; ++radix) {
    for (; size % radix == 0; size /= radix) radices.push_back(radix);
  }
  if (size > 1) return {};
  return {radices.rbegin(), radices.rend()};
}

// Operations for each point: counted for the radices that the kernels unroll, and timed for others.
double level_cost(Index radix) {
  constexpr std::pair<Index, double> kUnrolled[] = {{2, 4.5}, {3, 6.5}, {4, 6.5}, {5, 9.5},
                                                    {7, 13},  {11, 19}, {13, 22}};
  for (const auto& [unrolled, cost] : kUnrolled) {
    if (unrolled == radix) return cost;
  }
  return 8 + 1.6 * static_cast<double>(radix);
}

// The angle is reduced in whole numbers, so that the axes are exact and the rest round alike.
std::complex<double> unit_root(Index k, Index order) {
  const Index quadrant = (8 * k + order) / (2 * order);
  const double angle =
      kPi / 2 * static_cast<double>(4 * k - quadrant * order) / static_cast<double>(order);
  std::complex<double> root = std::polar(1.0, angle);
  for (Index turn = 0; turn < quadrant; ++turn) root = {-root.imag(), root.real()};
  return root;
}

template <class T>
T* put(T* to, std::complex<double> value) {
  to[0] = static_cast<T>(value.real());
  to[1] = static_cast<T>(value.imag());
  return to + 2;
}

}  // namespace

UnitRoots::UnitRoots(Index order) {
  while (Index{4} << (2 * bits_) < order) ++bits_;
  for (Index k = 0; k < order; k += Index{1} << bits_) coarse_.push_back(unit_root(k, order));
  for (Index k = 0; k < Index{1} << bits_; ++k) {
    const auto half = std::polar(1.0, kPi * static_cast<double>(k) / static_cast<double>(order));
    fine_.emplace_back(-2 * half.imag() * half.imag(), 2 * half.imag() * half.real());
  }
}

double fourier_cost(Index size) {
  const std::vector<Index> radices = radices_of(size);
  if (radices.empty() && size > 1) return std::numeric_limits<double>::infinity();
  double each = 2;  // operations for each point outside the levels
  for (const Index radix : radices) each += level_cost(radix);
  return each * static_cast<double>(size);
}

std::vector<Index> smooth_sizes(Index low, Index high) {
  std::vector<Index> sizes;
  for (Index fives = 1; fives <= high; fives *= 5) {
    for (Index odd = fives; odd <= high; odd *= 3) {
      for (Index size = odd; size <= high; size *= 2) {
        if (size >= low) sizes.push_back(size);
      }
    }
  }
  return sizes;
}

template <class T>
Fourier<T>::Fourier(Index size, Modulus modulus) : size_(size), modulus_(modulus) {
  const Index turn = 4 * size;  // angles are whole numbers, with this many to the circle
  const UnitRoots root(turn);
  std::vector<Index> angles = {modulus == Modulus::right_angle ? turn / 4 : 0};  // of each c
  Index frames = size;
  for (const Index radix : radices_of(size)) {
    const auto r = static_cast<std::size_t>(radix);
    Level level = {radix, frames, frames / radix, std::vector<T>(2 * (r - 1) * angles.size()),
                   std::vector<T>(2 * r)};
    for (Index k = 0; k < radix; ++k) put(level.roots.data() + 2 * k, unit_root(k, radix));
    frames /= radix;
    std::vector<Index> children(frames > 1 ? r * angles.size() : 0);
    Index* child = children.data();
    T* twiddle = level.twiddles.data();
    for (const Index angle : angles) {
      const Index w = static_cast<std::uint32_t>(angle) / static_cast<std::uint32_t>(radix);
      for (Index k = 1; k < radix; ++k) twiddle = put(twiddle, root(k * w));
      for (Index k = 0; k < radix && frames > 1; ++k) *child++ = w + k * (turn / radix);
    }
    angles = std::move(children);
    levels_.push_back(std::move(level));
  }
}

template <class T>
Index Fourier<T>::place_of(Index k) const {
  Index place = 0;
  for (const Level& level : levels_) {
    place += k % level.radix * level.part;
    k /= level.radix;
  }
  return place;
}

// One depth-first walk over the blocks, which does any of the three steps of a convolution.
template <class T>
class Fourier<T>::Traversal {
 public:
  Traversal(const Fourier& fourier, Split<T> z, Index lanes)
      : fourier_(fourier), z_(z), lanes_(lanes) {}

  void add_forward(Prefetch prefetch) { forward_ = direction(kernels_.forward, prefetch); }
  void add_product(Split<const T> response) { response_ = response; }
  void add_source(const MakeBins& make_bins) { make_bins_ = &make_bins; }
  void add_inverse(Prefetch prefetch) { inverse_ = direction(kernels_.inverse, prefetch); }

  // Blocks [first, first + count) of a level, and all that they split into.
  void visit(std::size_t level, Index first, Index count) {  // NOLINT(*-no-recursion)
    if (level == fourier_.levels_.size()) {
      if (make_bins_ != nullptr) (*make_bins_)(first, count);
      if (response_.re == nullptr) return;
      kernels_.multiply({response_.re + first, response_.im + first}, count, lanes_, at(first));
      return;
    }
    const Level& s = fourier_.levels_[level];
    const Index block_bytes = 2 * s.frames * lanes_ * Index{sizeof(T)};
    const Index batch = count * block_bytes <= kCachedBytes ? count : 1;
    for (Index block = first; block < first + count; block += batch) {
      run(forward_, s, block, batch);
      visit(level + 1, block * s.radix, batch * s.radix);
      run(inverse_, s, block, batch);
    }
  }

  // The first block of a level, if it is real. Its parts k and R - k are then conjugates, so one of
  // each pair is enough for the real part of the result.
  void visit_real(std::size_t level) {  // NOLINT(*-no-recursion)
    if (level == fourier_.levels_.size()) return visit(level, 0, 1);
    const Level& s = fourier_.levels_[level];
    run(forward_, s, 0, 1);
    visit_real(level + 1);
    visit(level + 1, 1, s.radix / 2);
    const Split<T> unused = at((s.radix / 2 + 1) * s.part);
    std::fill(unused.re, at(s.frames).re, T{0});
    std::fill(unused.im, at(s.frames).im, T{0});
    run(inverse_, s, 0, 1);
  }

 private:
  using Kernel = void (*)(const Butterflies<T>&, Split<T>);
  struct Direction {
    Kernel kernel = nullptr;
    std::uintptr_t prefetch = 0;
    float prefetch_rate = 0;
  };

  // The prefetching is spread evenly over all levels.
  [[nodiscard]] Direction direction(Kernel kernel, Prefetch prefetch) const {
    const auto levels = static_cast<Index>(fourier_.levels_.size());
    const Index elements = std::max<Index>(levels, 1) * fourier_.size_ * lanes_;
    return {kernel, prefetch.address,
            static_cast<float>(prefetch.bytes) / static_cast<float>(elements)};
  }

  [[nodiscard]] Split<T> at(Index frame) const {
    return {z_.re + frame * lanes_, z_.im + frame * lanes_};
  }

  void run(Direction& way, const Level& s, Index first, Index blocks) {
    if (way.kernel == nullptr) return;
    way.kernel({s.radix, blocks, s.part * lanes_, s.twiddles.data() + 2 * (s.radix - 1) * first,
                s.roots.data(), way.prefetch, way.prefetch_rate},
               at(first * s.frames));
    const auto elements = static_cast<float>(blocks * s.frames * lanes_);
    way.prefetch += static_cast<std::uint32_t>(way.prefetch_rate * elements);
  }

  const ConvolutionKernels<T>& kernels_ = convolution_kernels<T>();
  const Fourier& fourier_;
  Split<T> z_;
  Index lanes_;
  Direction forward_, inverse_;
  const MakeBins* make_bins_ = nullptr;
  Split<const T> response_ = {nullptr, nullptr};
};

template <class T>
void Fourier<T>::forward(Split<T> z, Index lanes, Prefetch prefetch) const {
  Traversal walk(*this, z, lanes);
  walk.add_forward(prefetch);
  walk.visit(0, 0, 1);
}

template <class T>
void Fourier<T>::inverse(Split<T> z, Index lanes, const MakeBins& make_bins,
                         Prefetch prefetch) const {
  Traversal walk(*this, z, lanes);
  walk.add_source(make_bins);
  walk.add_inverse(prefetch);
  walk.visit(0, 0, 1);
}

template <class T>
void Fourier<T>::to_response(Split<T> taps) const {
  forward(taps, 1);
  const T scale = T{1} / static_cast<T>(size_);
  // A bin of a real signal stands for its conjugate too, except at 0 Hz.
  const T others = modulus_ == Modulus::real_cyclic ? 2 * scale : scale;
  for (T* part : {taps.re, taps.im}) {
    part[0] *= scale;
    for (Index k = 1; k < size_; ++k) part[k] *= others;
  }
}

template <class T>
void Fourier<T>::convolve(Split<T> z, Index lanes, Split<const T> response, Prefetch during_forward,
                          Prefetch during_inverse) const {
  Traversal walk(*this, z, lanes);
  walk.add_forward(during_forward);
  walk.add_product(response);
  walk.add_inverse(during_inverse);
  if (modulus_ == Modulus::real_cyclic) {
    walk.visit_real(0);
  } else {
    walk.visit(0, 0, 1);
  }
}

template class Fourier<float>;
template class Fourier<double>;

}  // namespace ee
