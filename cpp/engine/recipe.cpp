#include "engine/recipe.hpp"

#include <algorithm>

#include "stages/amfm.hpp"
#include "stages/features.hpp"
#include "stages/hilbert.hpp"
#include "stages/stencil.hpp"
#include "stages/window.hpp"

namespace ee {

std::pair<Recipe, Recipe> Recipe::split() const {
  std::pair<Recipe, Recipe> parts = {Recipe(), Recipe()};
  parts.first.doubles_.assign(doubles_.begin(), doubles_.begin() + 1);
  parts.second.doubles_.assign(doubles_.begin() + 1, doubles_.end());
  parts.first.lanewise_stages_ = 1;
  parts.second.lanewise_stages_ = static_cast<Index>(parts.second.doubles_.size());
  return parts;
}

Index Recipe::reach() const {
  const auto traits = build<double>(vector_lanes<double>(), 1)->traits();
  return std::max(traits.delay, traits.memory);
}

void Recipe::nleo(Index l, Index p, Index q, Index s, bool absolute) {
  const Index past = std::max({l, p, q, s, Index{0}});
  const Index future = -std::min({l, p, q, s, Index{0}});
  add_flat([=](auto zero, const Layout& layout) {
    using T = decltype(zero);
    const Index w = layout.width();
    const Products terms = {-l * w, -p * w, -q * w, -s * w, absolute, layout.bypass_cache};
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

void Recipe::scale(double factor) {
  add_flat([=](auto zero, const Layout& layout) {
    using T = decltype(zero);
    return std::make_unique<StencilStage<T>>(layout, 0, 0, layout.planes, zero,
                                             [=](const T* x, Index frames, T* out) {
                                               for (Index i = 0; i < frames * layout.width(); ++i)
                                                 out[i] = x[i] * static_cast<T>(factor);
                                             });
  });
}

void Recipe::edo(const FirSpec& fir) {
  state_ += 2 * (fir.lookahead + fir.memory);
  add_flat([=](auto zero, const Layout& layout) {
    return std::make_unique<EdoStage<decltype(zero)>>(layout, fir);
  });
}

void Recipe::analytic(const FirSpec& fir, Combine combine, const std::optional<FirSpec>& real) {
  state_ += 2 * (fir.lookahead + fir.memory);
  if (combine == Combine::quadrature) set_output(2, true);
  add_flat([=](auto zero, const Layout& layout) {
    return std::make_unique<AnalyticStage<decltype(zero)>>(layout, fir, combine, real);
  });
}

void Recipe::filter(const Sos& sos) { add_for_any_lanes<CausalStage>(sos); }

void Recipe::filter_backward(const Sos& sos, Index settle, bool prompt) {
  state_ += 2 * settle + BackwardStage::kUsualMargin;
  if (prompt) {  // its spans are too short for the long blocks of a single lane
    add_lanewise<BackwardStage>(sos, settle, prompt);
  } else {
    add_for_any_lanes<BackwardStage>(sos, settle, prompt);
  }
}

void Recipe::mean(Index length) {
  state_ += planes_ * length;
  add_for_any_lanes<MeanStage>(length);
}

void Recipe::subtract_baseline(Index length) {
  state_ += 2 * length;
  add_for_any_lanes<BaselineStage>(length);
}

void Recipe::average_down(Index samples, Index bins) { add_for_any_lanes<BinStage>(samples, bins); }

void Recipe::zero_missing() {
  add_lanewise<StencilStage<double>>(0, 0, 1, 0.0, kernels().features.zero_missing);
}

void Recipe::resample(const Resampling& resampling) {
  state_ += resampling.taps;
  add_lanewise<ResampleStage>(std::make_shared<const Resampling>(resampling));
}

void Recipe::phase_step(double low, double high) {
  set_output(1);
  add_lanewise<StencilStage<double>>(1, 1, 1, low, [=](const double* z, Index frames, double* out) {
    kernels().features.phase_step(z, frames, low, high, out);
  });
}

void Recipe::windowed(Summary how, Index length, const std::vector<double>& table) {
  add_lanewise<WindowedStage>(how, length, std::make_shared<const std::vector<double>>(table));
}

void Recipe::decide(const std::vector<std::tuple<Recipe, double, bool>>& terms, double bias,
                    Index unscored) {
  for (const auto& term : terms) state_ += std::get<0>(term).state();
  ++lanewise_stages_;
  doubles_.emplace_back([=](const Layout& layout) {
    std::vector<Term> built;
    built.reserve(terms.size());
    for (const auto& [recipe, weight, logarithm] : terms) {
      built.push_back({recipe.build<double>(layout.lanes, layout.block), weight, logarithm});
    }
    return std::make_unique<DecisionStage>(layout, std::move(built), bias, unscored);
  });
}

void Recipe::terms(Method method) {
  const Index reach = method == Method::hilbert ? 1 : 2;
  const Index planes = method == Method::hilbert || method == Method::desa2 ? 3 : 2;
  set_output(planes);
  add_lanewise<StencilStage<double>>(reach, reach, planes, kUndefined,
                                     [=](const double* x, Index frames, double* out) {
                                       kernels().amfm.terms(method, x, frames, out);
                                     });
}

void Recipe::track(const Tracking& tracking, Index window, bool look_ahead) {
  state_ += 2 * window;
  set_output(2);
  add_lanewise<TrackerStage>(tracking, window, look_ahead);
}

void Recipe::separate(const Separation& separation) {
  set_output(2);
  add_lanewise<StencilStage<double>>(0, 0, 2, kUndefined,
                                     [=](const double* terms, Index frames, double* out) {
                                       kernels().amfm.separate(separation, terms, frames, out);
                                     });
}

void Recipe::mute_silence(Index length) {
  state_ *= 2;  // it keeps a count for each sample held back
  Maker<double> wrapped = [inner = *this, length](const Layout& layout) {
    return std::make_unique<SilenceStage>(layout, inner.build<double>(layout.lanes, layout.block),
                                          length);
  };
  singles_.clear();
  lanewise_stages_ = 1;
  one_lane_stages_ = 0;
  doubles_ = {std::move(wrapped)};
}

}  // namespace ee
