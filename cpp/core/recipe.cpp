#include "core/recipe.hpp"

#include <algorithm>

#include "core/hilbert_stages.hpp"
#include "core/stencil.hpp"
#include "core/window_stages.hpp"

namespace ee {

void Recipe::nleo(Index l, Index p, Index q, Index s, bool absolute) {
  const Index past = std::max({l, p, q, s, Index{0}});
  const Index future = -std::min({l, p, q, s, Index{0}});
  add_flat([=](auto zero, const Layout& layout) {
    using T = decltype(zero);
    const Index w = layout.width();
    const Products terms = {-l * w, -p * w, -q * w, -s * w, absolute};
    const auto kernel = flat_kernels<T>().products;
    return std::make_unique<StencilStage<T>>(
        layout, past, future, layout.planes, zero,
        [=](const T* x, Index frames, T* out) { kernel(terms, x, frames * w, out); });
  });
}

void Recipe::power() {
  add_flat([](auto zero, const Layout& layout) {
    using T = decltype(zero);
    const auto kernel = flat_kernels<T>().power;
    return std::make_unique<StencilStage<T>>(
        layout, 0, 0, layout.planes, zero,
        [=](const T* x, Index frames, T* out) { kernel(x, frames * layout.width(), out); });
  });
}

void Recipe::edo(const FirSpec& fir) {
  add_flat([=](auto zero, const Layout& layout) {
    return std::make_unique<EdoStage<decltype(zero)>>(layout, fir);
  });
}

void Recipe::analytic(const FirSpec& fir, Combine combine) {
  add_flat([=](auto zero, const Layout& layout) {
    return std::make_unique<AnalyticStage<decltype(zero)>>(layout, fir, combine);
  });
}

void Recipe::filter(const Sos& sos) { add_lanewise<CausalStage>(sos); }

void Recipe::filter_backward(const Sos& sos, Index settle) {
  add_lanewise<BackwardStage>(sos, settle);
}

void Recipe::mean(Index length) { add_lanewise<MeanStage>(length); }

void Recipe::subtract_baseline(Index length) { add_lanewise<BaselineStage>(length); }

void Recipe::average_down(Index samples, Index bins) { add_lanewise<BinStage>(samples, bins); }

}  // namespace ee
