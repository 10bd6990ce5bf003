#include "engine/stream.hpp"

#include <algorithm>
#include <stdexcept>

#include "engine/runner.hpp"

namespace ee {
namespace {

template <class T>
class StreamOf final : public Stream {
 public:
  StreamOf(const Recipe& recipe, Index channels)
      : recipe_(recipe),
        channels_(channels),
        narrow_(channels == 1 && recipe.takes_one_lane() ? 1 : vector_lanes<T>()),
        wide_(recipe.lanewise() ? narrow_ : std::min(round_up(channels, narrow_), kWidest)),
        lanes_(narrow_),
        runners_(runners_for(lanes_)) {}

  [[nodiscard]] Index channels() const override { return channels_; }
  [[nodiscard]] Index delay() const override { return chain().traits().delay; }
  [[nodiscard]] Index seen() const override { return chain().seen(); }
  [[nodiscard]] Index ready(Index frames) const override {
    return chain().ready(seen() + frames) - chain().ready(seen());
  }
  [[nodiscard]] Index ready_after(Index seen) const override { return chain().ready(seen); }
  [[nodiscard]] Index held() const override {
    return chain().total(seen()) - chain().ready(seen());
  }

  void process(const View& in, const View& out, Team& team) override {
    require_shape(in, chain().layout().planes, channels_, in.time.size);
    require_shape(out, chain().traits().planes, channels_, ready(in.time.size));
    short_chunks_ = in.time.size <= kShortChunk ? short_chunks_ + 1 : 0;
    if (short_chunks_ == kShortChunksToWiden) regroup(wide_);
    if (in.time.size >= kLongChunk) regroup(narrow_);
    each_group(in.time.size, out, team, [&](Runner<T>& runner, Index g, Destination<T>& to) {
      runner.feed(Port<T>(in, group(g)), 0, in.time.size, to, team);
    });
  }

  void flush(const View& out, Team& team) override {
    require_shape(out, chain().traits().planes, channels_, held());
    each_group(out.time.size, out, team,
               [&](Runner<T>& runner, Index, Destination<T>& to) { runner.finish(to, team); });
    reset();
  }

  void reset() override {
    for (Runner<T>& runner : runners_) runner.chain().seek(0);
  }

  std::vector<double> save() override {
    const Index size = state_size();
    std::vector<double> state(static_cast<std::size_t>(channels_ * size));
    visit([&](const T& value, Index channel, Index i) {
      state[static_cast<std::size_t>(channel * size + i)] = value;
    });
    return state;
  }

  void restore(Index seen, const double* state, Index size) override {
    const Index per_channel = state_size();
    if (seen < 0 || seen > kMaxSeen || size != channels_ * per_channel) {
      throw std::invalid_argument("the saved state does not fit the stream's settings");
    }
    for (Runner<T>& runner : runners_) runner.chain().seek(seen);
    visit([&](T& value, Index channel, Index i) {
      value = static_cast<T>(state[channel * per_channel + i]);
    });
  }

 private:
  static constexpr Index kMaxSeen = Index{1}
                                    << 50;  // a larger position comes from a damaged pickle

  // Live chunks spend their time on calls, which wider frames make fewer. Long chunks need groups
  // that fit the cache and can go to threads. The results are the same either way.
  static constexpr Index kWidest = 32;
  static constexpr Index kShortChunk = 16;
  static constexpr Index kLongChunk = 1024;
  static constexpr Index kShortChunksToWiden = 16;

  [[nodiscard]] std::vector<Runner<T>> runners_for(Index lanes) const {
    std::vector<Runner<T>> runners;
    for (Index first = 0; first < channels_; first += lanes) runners.emplace_back(recipe_, lanes);
    return runners;
  }

  void regroup(Index lanes) {
    if (lanes == lanes_) return;
    const Index position = seen();
    const std::vector<double> state = save();
    runners_ = runners_for(lanes);
    lanes_ = lanes;
    restore(position, state.data(), static_cast<Index>(state.size()));
  }

  [[nodiscard]] Chain<T>& chain() const { return runners_.front().chain(); }

  [[nodiscard]] Group group(Index g) const {
    return {g * lanes_, std::min(lanes_, channels_ - g * lanes_), lanes_};
  }

  template <class Work>
  void each_group(Index frames, const View& out, Team& team, const Work& work) {
    const auto task = [&](Index g, Index) {
      Destination<T> to = {Port<T>(out, group(g)), 0, 0, out.time.size};
      work(runners_[static_cast<std::size_t>(g)], g, to);
    };
    team.run(static_cast<Index>(runners_.size()), team.threads_for(2 * channels_ * frames),
             std::cref(task));
  }

  [[nodiscard]] Index state_size() const {
    Index total = 0;
    chain().visit([&](T*, Index size) { total += size; });
    return total / lanes_;
  }

  // Calls use(value, channel, index in that channel's state). Spare lanes repeat the first.
  template <class Use>
  void visit(const Use& use) {
    for (std::size_t g = 0; g < runners_.size(); ++g) {
      const Group own = group(static_cast<Index>(g));
      Index row = 0;
      runners_[g].chain().visit([&](T* values, Index size) {
        for (Index i = 0; i < size; i += lanes_, ++row) {
          for (Index lane = 0; lane < lanes_; ++lane) {
            use(values[i + lane], own.first + (lane < own.count ? lane : 0), row);
          }
        }
      });
    }
  }

  Recipe recipe_;
  Index channels_, narrow_, wide_, lanes_;
  std::vector<Runner<T>> runners_;
  Index short_chunks_ = 0;
};

}  // namespace

std::unique_ptr<Stream> Stream::create(const Recipe& recipe, Index channels, bool single) {
  if (channels < 1) throw std::invalid_argument("a stream needs at least one channel");
  if (single && !recipe.lanewise()) return std::make_unique<StreamOf<float>>(recipe, channels);
  return std::make_unique<StreamOf<double>>(recipe, channels);
}

}  // namespace ee
