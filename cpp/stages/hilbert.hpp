// The operators built on a FIR Hilbert filter. Outside the recording the first and last values
// are held, which is to say that the derivative is 0.
#pragma once

#include <algorithm>
#include <optional>

#include "base/dispatch.hpp"
#include "stages/ladder.hpp"
#include "stages/stage.hpp"
#include "stages/stencil.hpp"

namespace ee {

// |x + jH[x]| or its square; with Combine::quadrature, the two planes x and H[x].
// A complex filter gives the real part by a second ladder with the same reach.
template <class T>
class AnalyticStage final : public Stage<T> {
 public:
  AnalyticStage(const Layout& layout, const FirSpec& fir, Combine combine,
                const std::optional<FirSpec>& real)
      : Stage<T>(layout, {fir.lookahead, fir.memory, combine == Combine::quadrature ? 2 : 1}),
        combine_(combine),
        signal_(layout.lanes, std::max<Index>(fir.lookahead + fir.memory, 1), layout.block),
        ladder_(fir, layout),
        quadrature_(combine == Combine::quadrature || real ? 2 * layout.lanes * layout.block : 0) {
    if (real) real_.emplace(*real, layout);
  }

  void seek(Index seen) override {
    Stage<T>::seek(seen);
    ladder_.forget();
    if (real_) real_->forget();
  }

  void visit(const StateVisitor<T>& visitor) override {
    visitor(signal_.history(), signal_.history_size());
  }

 private:
  Index process(const T* in, const Step& step, T* out) override {
    const Index lanes = this->layout().lanes;
    if (step.first == 0) signal_.fill(in);
    T* newest = in != nullptr ? signal_.append(step.frames) : signal_.hold(step.frames);
    if (in != nullptr) std::copy_n(in, step.frames * lanes, newest);
    if (step.count() == 0) return 0;

    const T* x = newest + (step.skip - this->traits().delay) * lanes;
    if (combine_ != Combine::quadrature && !real_) {
      ladder_.run(x, step.count(), combine_, out, in);
      return step.count();
    }
    T* h = quadrature_.data();
    ladder_.run(x, step.count(), Combine::quadrature, h, in);
    if (real_) {
      T* filtered = h + this->layout().block * lanes;
      real_->run(x, step.count(), Combine::quadrature, filtered, nullptr);
      x = filtered;
    }
    if (combine_ != Combine::quadrature) {
      flat_kernels<T>().combine(x, h, step.count() * lanes, combine_, out);
      return step.count();
    }
    if (lanes > 1) {
      flat_kernels<T>().copy(x, lanes, step.count(), lanes, out, 2 * lanes);
      flat_kernels<T>().copy(h, lanes, step.count(), lanes, out + lanes, 2 * lanes);
      return step.count();
    }
    for (Index i = 0; i < step.count(); ++i) {
      out[2 * i] = x[i];
      out[2 * i + 1] = h[i];
    }
    return step.count();
  }

  Combine combine_;
  DelayLine<T> signal_;
  Ladder<T> ladder_;
  std::optional<Ladder<T>> real_;
  Buffer<T> quadrature_;
};

// The envelope-derivative operator, d^2 + H[d]^2.
template <class T>
class EdoStage final : public Stage<T> {
 public:
  EdoStage(const Layout& layout, const FirSpec& fir)
      : Stage<T>(layout, {fir.lookahead + 1, fir.memory + 1, 1}),
        seam_(layout.lanes, 2, layout.block),
        derivative_(layout.lanes, fir.lookahead + fir.memory, layout.block),
        ladder_(fir, layout) {}

  void seek(Index seen) override {
    Stage<T>::seek(seen);
    ladder_.forget();
  }

  void visit(const StateVisitor<T>& visitor) override {
    visitor(seam_.line().history(), seam_.line().history_size());
    visitor(derivative_.history(), derivative_.history_size());
  }

 private:
  Index process(const T* in, const Step& step, T* out) override {
    const Index lanes = this->layout().lanes;
    const Index delay = this->traits().delay;
    if (step.first == 0) {
      seam_.line().fill(in);
      derivative_.fill(T{0});
    }

    T* d = derivative_.append(step.frames);
    const auto differentiate = [&](const T* newest, Index offset, Index count) {
      kernel_(newest - lanes, lanes, count * lanes, d + offset * lanes);
    };
    if (in != nullptr) {
      seam_.feed(in, step.frames, 0, differentiate);
    } else {
      std::fill_n(d, step.frames * lanes, T{0});
      if (step.first == this->seen()) differentiate(seam_.line().hold(1), 0, 1);
    }
    if (step.count() == 0) return 0;

    ladder_.run(d + (step.skip + 1 - delay) * lanes, step.count(), Combine::energy, out, in);
    if (step.first + step.skip == delay) std::fill_n(out, lanes, T{0});
    if (this->padding_left() == 0) std::fill_n(out + (step.count() - 1) * lanes, lanes, T{0});
    return step.count();
  }

  Seam<T> seam_;
  DelayLine<T> derivative_;
  Ladder<T> ladder_;
  decltype(FlatKernels<T>::derivative) kernel_ = flat_kernels<T>().derivative;
};

}  // namespace ee
