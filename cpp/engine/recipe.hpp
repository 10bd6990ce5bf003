// A list of stages to build, as many times as there are threads or groups of channels.
#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <tuple>
#include <type_traits>
#include <utility>
#include <vector>

#include "stages/chain.hpp"
#include "stages/iir.hpp"
#include "stages/ladder.hpp"
#include "stages/resample.hpp"

namespace ee {

// Lengths and lags are in samples. Callers check their arguments.
class Recipe {
 public:
  explicit Recipe(Index input_planes = 1) : input_planes_(input_planes), planes_(input_planes) {}

  void nleo(Index l, Index p, Index q, Index s, bool absolute);
  void power();
  void scale(double factor);
  void edo(const FirSpec& fir);
  void analytic(const FirSpec& fir, Combine combine, const std::optional<FirSpec>& real = {});

  void filter(const Sos& sos);
  void filter_backward(const Sos& sos, Index settle, bool prompt = false);
  void mean(Index length);
  void subtract_baseline(Index length);
  void average_down(Index samples, Index bins);

  // Features, and a decision on them. A term is its stages, its weight and whether to take its log.
  void zero_missing();
  void resample(const Resampling& resampling);
  void phase_step(double low, double high);  // the frequency in cycles per sample, clipped
  void windowed(Summary how, Index length, const std::vector<double>& table);
  void decide(const std::vector<std::tuple<Recipe, double, bool>>& terms, double bias,
              Index unscored);

  // Amplitude and frequency: terms() or track(), any smoothing, then separate().
  void terms(Method method);
  void track(const Tracking& tracking, Index window, bool look_ahead);
  void separate(const Separation& separation);
  void mute_silence(Index length);  // wraps all stages so far

  // Whether some stage needs one channel in each lane of a vector of doubles, as recursions do.
  [[nodiscard]] bool lanewise() const { return lanewise_stages_ > 0; }
  // Whether all stages can also run on a single lane.
  [[nodiscard]] bool takes_one_lane() const {
    return !lanewise() ||
           (input_planes_ == 1 && planes_ == 1 && one_lane_stages_ == lanewise_stages_);
  }
  // The first stage, and all the others. Both parts compute in double.
  [[nodiscard]] std::pair<Recipe, Recipe> split() const;
  [[nodiscard]] Index input_planes() const { return input_planes_; }
  [[nodiscard]] Index planes() const { return planes_; }
  // Whether the output's two planes are a real and an imaginary part.
  [[nodiscard]] bool is_complex() const { return is_complex_; }
  // An upper bound on the values kept for each channel.
  [[nodiscard]] Index state() const { return state_; }
  // How many samples to either side an output depends on. At least kForever for a recursion.
  [[nodiscard]] Index reach() const;

  template <class T>
  [[nodiscard]] std::unique_ptr<Chain<T>> build(Index lanes, Index block,
                                                bool bypass_cache = false) const {
    const Layout input = {lanes, input_planes_, block};
    Layout layout = input;
    Stages<T> stages;
    for (const Maker<T>& make : makers<T>()) {
      layout.bypass_cache = bypass_cache && &make == &makers<T>().back();
      stages.push_back(make(layout));
      layout.planes = stages.back()->traits().planes;
    }
    return std::make_unique<Chain<T>>(input, std::move(stages));
  }

 private:
  template <class T>
  using Maker = std::function<std::unique_ptr<Stage<T>>(const Layout&)>;

  template <class T>
  [[nodiscard]] const std::vector<Maker<T>>& makers() const {
    if constexpr (std::is_same_v<T, float>) {
      return singles_;
    } else {
      return doubles_;
    }
  }

  // make(T{}, layout) gives the stage for either precision.
  template <class Make>
  void add_flat(const Make& make) {
    singles_.emplace_back([make](const Layout& layout) { return make(0.0F, layout); });
    doubles_.emplace_back([make](const Layout& layout) { return make(0.0, layout); });
  }

  template <class S, class... Args>
  void add_lanewise(const Args&... args) {
    ++lanewise_stages_;
    doubles_.emplace_back(
        [=](const Layout& layout) { return std::make_unique<S>(layout, args...); });
  }

  template <class S, class... Args>
  void add_for_any_lanes(const Args&... args) {
    ++one_lane_stages_;
    add_lanewise<S>(args...);
  }

  void set_output(Index planes, bool is_complex = false) {
    planes_ = planes;
    is_complex_ = is_complex;
  }

  Index input_planes_;
  Index planes_;
  bool is_complex_ = false;
  Index state_ = 0;
  Index lanewise_stages_ = 0;
  Index one_lane_stages_ = 0;  // those of the lanewise ones that also run on one lane
  std::vector<Maker<float>> singles_;
  std::vector<Maker<double>> doubles_;
};

}  // namespace ee
