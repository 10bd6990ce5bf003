// The core without Python, for sanitizers and emulated processors. It takes every stage through
// threads, layouts and chunkings, and checks the kernels against plain loops.
#include <algorithm>
#include <cmath>
#include <complex>
#include <cstdio>
#include <exception>
#include <limits>
#include <random>
#include <stdexcept>
#include <string>
#include <vector>

#include "bank/bank.hpp"
#include "base/dispatch.hpp"
#include "base/samples.hpp"
#include "engine/apply.hpp"
#include "engine/stream.hpp"
#include "exact/epochs.hpp"
#include "exact/transform.hpp"
#include "filtfilt/filtfilt.hpp"
#include "sift/ensemble.hpp"
#include "sift/sift.hpp"
#include "spectrum/periodogram.hpp"
#include "text/rows.hpp"

namespace {

using ee::Index;

std::size_t place(Index i) { return static_cast<std::size_t>(i); }

int passed = 0;
int failed = 0;

void expect(bool holds, const std::string& what) {
  ++(holds ? passed : failed);
  if (!holds) std::printf("FAILED: %s\n", what.c_str());
}

std::mt19937& generator() {
  static std::mt19937 seeded(2014);  // NOLINT(*-random-generator-seed)
  return seeded;
}

// A (plane, channel, time) array, or (plane, time, channel).
template <class T>
struct Signal {
  Signal(Index n_planes, Index n_channels, Index n, bool is_time_first = false)
      : planes(n_planes),
        channels(n_channels),
        length(n),
        time_first(is_time_first),
        values(static_cast<std::size_t>(planes * channels * length)) {}

  T& at(Index channel, Index t, Index plane = 0) {
    const Index offset = time_first ? t * channels + channel : channel * length + t;
    return values[static_cast<std::size_t>(plane * channels * length + offset)];
  }

  ee::View view(Index from, Index count) {
    constexpr Index kSize = sizeof(T);
    ee::View v;
    v.format = ee::kFormatOf<T>;
    v.planes = {planes, channels * length * kSize};
    v.channel_axes = {{channels, time_first ? kSize : length * kSize}};
    v.time = {count, time_first ? channels * kSize : kSize};
    v.data = reinterpret_cast<char*>(values.data()) + from * v.time.stride;
    return v;
  }
  ee::View view() { return view(0, length); }

  template <class Same>
  bool matches(Signal& other, Same same) {
    for (Index row = 0; row < planes * channels; ++row) {
      for (Index t = 0; t < length; ++t) {
        if (!same(at(row % channels, t, row / channels),
                  other.at(row % channels, t, row / channels))) {
          return false;
        }
      }
    }
    return true;
  }
  bool equals(Signal& other) {
    return matches(other, [](T a, T b) { return a == b || (std::isnan(a) && std::isnan(b)); });
  }

  Index planes, channels, length;
  bool time_first;
  std::vector<T> values;
};

template <class T>
Signal<T> noise(Index channels, Index length) {
  Signal<T> x(1, channels, length);
  std::uniform_real_distribution<T> uniform(-1, 1);
  for (T& value : x.values) value = uniform(generator());
  return x;
}

ee::FirSpec ladder() {
  ee::FirSpec fir = {{{{1, 0.6}, {3, 0.2}, {5, 0.1}, {7, 0.05}}}, 127, 127};
  for (Index m = 2; m <= 16; m *= 2) {
    const double weight = 0.1 / static_cast<double>(m * m * m);
    fir.rungs.push_back({{4 * m + 1, weight}, {6 * m + 1, weight / 2}});
  }
  for (auto& rung : fir.rungs) {
    const auto past = rung;
    for (const auto& [lag, weight] : past) rung[-lag] = -weight;
  }
  return fir;
}

// A short look-ahead and a long memory: the upper rungs are centred on samples yet to come.
ee::FirSpec hasty_ladder() {
  ee::FirSpec fir = ladder();
  for (auto& rung : fir.rungs) rung.erase(rung.begin(), rung.lower_bound(0));
  fir.rungs.front()[-1] = -0.6;
  fir.lookahead = 1;
  return fir;
}

struct Case {
  std::string name;
  ee::Recipe recipe;
};

std::vector<Case> cases() {
  const ee::Sos sos = {{0.02, 0.04, 0.02, 1, -1.56, 0.64}, {0.98, -0.98, 0, 1, -0.96, 0}};
  std::vector<Case> all;
  const auto add = [&](const std::string& name) -> ee::Recipe& {
    all.push_back({name, ee::Recipe()});
    return all.back().recipe;
  };
  add("nleo").nleo(1, 2, 5, -2, true);
  add("power").power();
  add("edo").edo(ladder());
  add("edo with a short look-ahead").edo(hasty_ladder());
  add("envelope").analytic({{{{-1, -0.5}, {1, 0.4}, {9, 0.1}}}, 1, 9}, ee::Combine::magnitude);
  add("hilbert").analytic(ladder(), ee::Combine::quadrature);
  add("mean").mean(384);
  ee::Recipe& bursts = add("zero phase, bins and baseline");
  bursts.filter(sos);
  bursts.filter_backward(sos, 900);
  bursts.edo(ladder());
  bursts.average_down(125, 8);
  bursts.mean(24);
  bursts.subtract_baseline(60);
  for (const bool prompt : {false, true}) {
    ee::Recipe& energy = add(prompt ? "zero phase and a mean, promptly" : "zero phase and a mean");
    energy.filter(sos);
    energy.filter_backward(sos, 900, prompt);
    energy.edo(ladder());
    energy.mean(384);
  }
  add("complex filter").analytic(hasty_ladder(), ee::Combine::magnitude, hasty_ladder());
  ee::Recipe turning;
  turning.analytic(hasty_ladder(), ee::Combine::quadrature);
  turning.phase_step(0.1, 0.4);
  turning.windowed(ee::Summary::median, 128, {});
  ee::Recipe rough;
  rough.windowed(ee::Summary::higuchi, 64, {-1, -0.3, 0, 0.2, 0.5, 0.6});
  ee::Recipe& decision = add("features and a decision");
  decision.resample({3, 2, 1, 3, {0.25, 0.5, 0.25, 0, 0.5, 0.5}});
  decision.decide({{turning, 0.5, true}, {rough, -1, false}}, 0.1, 64);
  for (int m = 0; m <= static_cast<int>(ee::Method::hybrid); ++m) {
    const auto method = static_cast<ee::Method>(m);
    ee::Recipe& amfm = add("demodulation " + std::to_string(m));
    amfm.filter(sos);
    if (method == ee::Method::hilbert) amfm.analytic(ladder(), ee::Combine::quadrature);
    if (method < ee::Method::anc) {
      amfm.terms(method);
    } else {
      amfm.track({method == ee::Method::anc, 0.01, 0.05, 1}, 100, method == ee::Method::anc);
    }
    amfm.mean(7);
    amfm.separate({method, 0.01, 3, 1});
    amfm.mute_silence(20);
  }
  return all;
}

template <class T>
void check_one_engine(const Case& c, Index channels, Index length) {
  const std::string what =
      c.name + ", " + std::to_string(channels) + " x " + std::to_string(length);
  Signal<T> x = noise<T>(channels, length);
  for (Index t = length / 2; t < std::min(length - 1, length / 2 + 50); ++t) x.at(0, t) = 0;
  if (length > 9) x.at(0, length / 3) = std::numeric_limits<T>::quiet_NaN();
  const auto chain = c.recipe.build<double>(ee::vector_lanes<double>(), 16);
  const auto output = [&](bool time_first) {
    return Signal<T>(chain->traits().planes, channels, chain->total(length), time_first);
  };
  ee::Team alone(1);
  ee::Team several(3);
  Signal<T> expected = output(false);
  ee::apply(c.recipe, x.view(), expected.view(), alone);

  Signal<T> turned(1, channels, length, true);
  for (Index i = 0; i < channels * length; ++i)
    turned.at(i / length, i % length) = x.at(i / length, i % length);
  Signal<T> threaded = output(true);
  ee::apply(c.recipe, turned.view(), threaded.view(), several);
  expect(threaded.equals(expected), what + ": threads and layout");

  Signal<T> streamed = output(false);
  auto stream = ee::Stream::create(c.recipe, channels, sizeof(T) == 4);
  Index written = 0;
  for (Index t = 0; t < length;) {
    const Index most = Index{1} << generator()() % 17;
    const Index n = std::min(length - t, static_cast<Index>(generator()()) % most + 1);
    const Index ready = stream->ready(n);
    stream->process(x.view(t, n), streamed.view(written, ready), several);
    t += n;
    written += ready;
    const std::vector<double> state = stream->save();
    stream = ee::Stream::create(c.recipe, channels, sizeof(T) == 4);
    stream->restore(t, state.data(), static_cast<Index>(state.size()));
  }
  stream->flush(streamed.view(written, stream->held()), several);
  expect(streamed.equals(expected), what + ": chunks and saved states");
}

template <class T>
void check_ladder(double tolerance) {
  const ee::FirSpec fir = ladder();
  Signal<T> x = noise<T>(1, 3001);
  Signal<T> expected(2, 1, x.length);
  for (Index n = 0; n < x.length; ++n) {
    double sum = 0;
    for (std::size_t j = 0; j < fir.rungs.size(); ++j) {
      const Index top = Index{1} << j;
      for (const auto& [lag, weight] : fir.rungs[j]) {
        for (Index k = 1 - top; k < top; ++k) {
          const T held = x.at(0, std::clamp<Index>(n - lag + 2 * k, 0, x.length - 1));
          sum += weight * static_cast<double>(top - std::abs(k)) * held;
        }
      }
    }
    expected.at(0, n, 0) = x.at(0, n);
    expected.at(0, n, 1) = static_cast<T>(sum);
  }
  ee::Recipe recipe;
  recipe.analytic(fir, ee::Combine::quadrature);
  Signal<T> found(2, 1, x.length);
  ee::Team team(1);
  ee::apply(recipe, x.view(), found.view(), team);
  expect(found.matches(expected, [=](T a, T b) { return std::abs(a - b) < tolerance; }), "ladder");
}

void check_tone() {
  Signal<double> x(1, 1, 3000);
  for (Index t = 0; t < x.length; ++t) x.at(0, t) = 3 * std::sin(0.4 * static_cast<double>(t));
  for (const ee::Method method : {ee::Method::anc, ee::Method::hybrid}) {
    ee::Recipe recipe;
    recipe.track({method == ee::Method::anc, 0.01, 0.05, 1}, 100, true);
    recipe.separate({method, 0.01, 3, 1});
    Signal<double> found(2, 1, x.length);
    ee::Team team(1);
    ee::apply(recipe, x.view(), found.view(), team);
    expect(std::abs(found.at(0, 2900, 0) - 3) < 1e-3 && std::abs(found.at(0, 2900, 1) - 0.4) < 1e-9,
           "a tracked tone");
  }
}

void check_sifting(Index channels, Index length, Index s_number) {
  const Signal<double> directions = noise<double>(channels == 1 ? 1 : 32, channels);
  Signal<double> x = noise<double>(channels, length);
  std::vector<double> second = x.values;
  const ee::SiftOptions options = {s_number, 0.05, {0.075, 0.75, 0.075}, 30, length > 999 ? 1 : 64,
                                   s_number};
  const auto sift = [&](std::vector<double>& signal, Index threads) {
    ee::Team team(threads);
    return ee::sift(signal.data(), channels, length, directions.values.data(), directions.channels,
                    options, team);
  };
  const ee::Modes modes = sift(x.values, 1);
  expect(sift(second, 3).imfs == modes.imfs, "sifting on threads");
  expect(length < 100 || (!modes.imfs.empty() && modes.converged.front()), "sifting converges");
}

void check_ensembles(Index length) {
  const Signal<double> white = noise<double>(12, length);
  const Signal<double> x = noise<double>(1, length);
  const ee::SiftOptions options = {3, 0.05, {0.075, 0.75, 0.075}, 30, 64};
  for (const auto method : {ee::eemd, ee::iceemdan}) {
    const auto imfs = [&](Index threads) {
      ee::Team team(threads);
      std::vector<double> residue = x.values;
      return method(residue.data(), length, {white.values.data(), 12, 0.2}, options, team).imfs;
    };
    expect(imfs(1) == imfs(3) && (length < 100 || imfs(1).size() > 5), "ensembles on threads");
  }
}

// Stored records give the same rows in every order of reading, with pairs, a reference and blanks.
void check_decoding(Index bytes, bool time_first) {
  constexpr Index kSignals = 19;
  constexpr Index kLength = 700;
  constexpr Index kFirst = 3;
  const Index per_record = time_first ? kFirst + kLength : 37;
  const Index sample_stride = time_first ? kSignals * bytes : bytes;
  const Index signal_stride = time_first ? bytes : per_record * bytes;
  const Index record_stride = kSignals * per_record * bytes;
  const auto number = [=](Index k, Index t) {
    return (k * t % 37 - 18) * (bytes == 2 ? 1800 : 466000);
  };
  const auto value = [=](Index k, Index t) {
    return 2 * (0.5 * static_cast<double>(number(k, t)) + 1);
  };

  std::vector<char> raw(static_cast<std::size_t>(kSignals * (kFirst + kLength) * bytes));
  std::vector<ee::StoredSignal> signals;
  std::vector<ee::DerivedRow> rows;
  for (Index k = 0; k < kSignals; ++k) {
    char* first = raw.data() + k * signal_stride;
    for (Index t = 0; t < kFirst + kLength; ++t) {
      char* to = first + t / per_record * record_stride + t % per_record * sample_stride;
      for (Index b = 0; b < bytes; ++b) to[b] = static_cast<char>(number(k, t) >> 8 * b);
    }
    signals.push_back({first, {0.5, 1, 2}});
    rows.push_back({k, k < 17 ? ee::DerivedRow::kReference : 1, {{k, 2 * k}}});
  }
  const std::vector<double> reference(kLength, 7);
  const ee::Encoding encoding = bytes == 2 ? ee::Encoding::i16 : ee::Encoding::i24;
  const ee::Samples samples(
      {encoding, bytes, sample_stride, record_stride, per_record, kFirst, kLength}, signals, rows,
      reference.data());
  std::vector<double> as_rows(kSignals * kLength);
  std::vector<double> as_frames(24 * kLength);
  ee::Team team(1);
  ee::decode_rows(samples, as_rows.data(), team);
  samples.read({0, kSignals, 24}, 0, kLength, as_frames.data());
  bool same = true;
  for (Index i = 0; i < kSignals * kLength; ++i) {
    const Index k = i / kLength;
    const Index t = i % kLength;
    const double expected = value(k, kFirst + t) - (k < 17 ? 7 : value(1, kFirst + t));
    for (const double found : {as_rows[place(i)], as_frames[place(t * 24 + k)]}) {
      same = same && (t >= k && t < 2 * k ? std::isnan(found) : found == expected);
    }
  }
  expect(same, "decoding");
}

// Against the plain sums of a discrete Fourier transform, for sums of one and of three windows.
void check_periodogram(Index length, Index size) {
  constexpr Index kChannels = 11;
  const Index bins = size / 2 + 1;
  Signal<double> x(1, kChannels, 3 * length + 9);
  for (std::size_t i = 0; i < x.values.size(); ++i) x.values[i] = 9 + std::sin(std::pow(i, 1.3));
  std::vector<double> taper(place(length));
  for (Index t = 0; t < length; ++t) taper[place(t)] = 1 + std::cos(static_cast<double>(t));
  const ee::Periodogram plan(taper, size, length, 0,
                             std::vector<double>(static_cast<std::size_t>(bins), 1), true);
  const std::vector<ee::Windows> sums = {{2, 1}, {9, 3}};
  std::vector<double> found(static_cast<std::size_t>(kChannels * 2 * bins));
  ee::Team team(2);
  plan.sum(x.view(), sums, found.data(), team);
  double worst = 0;
  for (Index i = 0; i < kChannels * 2 * bins; ++i) {
    const ee::Windows& own = sums[place(i / bins % 2)];
    double expected = 0;
    for (Index start = own.start; start < own.start + own.count * length; start += length) {
      double mean = 0;
      for (Index t = 0; t < length; ++t)
        mean += x.at(i / bins / 2, start + t) / static_cast<double>(length);
      std::complex<double> value = 0;
      for (Index t = 0; t < length; ++t) {
        const double angle =
            2 * ee::kPi * static_cast<double>(i % bins * t) / static_cast<double>(size);
        value += (x.at(i / bins / 2, start + t) - mean) * taper[place(t)] * std::polar(1.0, angle);
      }
      expected += std::norm(value);
    }
    worst = std::max(worst, std::abs(found[place(i)] - expected) / (1 + expected));
  }
  expect(worst < 1e-10, "power spectra");
}

// Whole cycles of a cosine give the sine, at any length.
template <class T>
void check_exact(Index channels, Index length, double tolerance) {
  const auto angle = [=](Index channel, Index t) {
    return 2 * ee::kPi * static_cast<double>((channel + 1) * t % length) /
           static_cast<double>(length);
  };
  Signal<T> x(1, channels, length);
  Signal<T> expected(2, channels, length);
  for (Index i = 0; i < channels * length; ++i) {
    const Index c = i / length;
    const Index t = i % length;
    x.at(c, t) = expected.at(c, t) = static_cast<T>(std::cos(angle(c, t)));
    expected.at(c, t, 1) = static_cast<T>(std::sin(angle(c, t)));
  }
  const auto transform = [&](const ee::View& in, bool differentiate, const ee::View& out,
                             Index threads) {
    ee::Team team(threads);
    const auto combine = differentiate ? ee::Combine::energy : ee::Combine::quadrature;
    if (const auto layout = ee::epoch_layout(length, true)) {
      return ee::EpochPlan<T>(length, true, *layout).apply(in, differentiate, out, combine, team);
    }
    return ee::Exact<T>::apply({length, true}, {{{in, 0}}, differentiate}, {out, 0, combine}, team);
  };
  Signal<T> z(2, channels, length);
  const bool finite = transform(x.view(), false, z.view(), 3);
  expect(finite && z.matches(expected, [=](T a, T b) { return std::abs(a - b) < tolerance; }),
         "the exact transform");

  Signal<T> direct(1, channels, length);
  Signal<T> strided(1, channels, length, true);
  transform(x.view(), true, direct.view(), 3);
  transform(x.view(), true, strided.view(), 2);
  expect(direct.equals(strided), "the exact operator in any layout");
}

// A filter with one tap at each end, and a missing sample in the first channel.
void check_bank(Index length, Index half, Index decimation, bool reflect) {
  Signal<double> x = noise<double>(5, length);
  x.at(0, length / 2) = std::nan("");
  std::vector<std::complex<double>> taps(static_cast<std::size_t>(2 * half + 1));
  taps.front() = 1;
  taps.back() = {0, 1};
  const ee::BankGrid grid = {
      length, 0, decimation, (length - 1) / decimation + 1, {reflect ? length - 1 : 0, reflect},
      {}};
  Signal<double> z(2, x.channels, grid.outputs);
  ee::Team team(3);
  ee::apply_bank(x.view(), {{taps.data(), half, z.view()}}, grid, ee::BandOutput::analytic, false,
                 team);
  bool right = true;
  for (Index t = ee::round_up(half, decimation); t + half < length; t += decimation) {
    const Index k = t / decimation;
    right = right && std::abs(z.at(4, k, 0) - x.at(4, t + half)) < 1e-12 &&
            std::abs(z.at(4, k, 1) - x.at(4, t - half)) < 1e-12 &&
            std::isnan(z.at(0, k)) == (std::abs(t - length / 2) <= half);
  }
  expect(right, "a filter bank");
}

// A one-pole filter leaves a constant as it is, in pieces and whole. NaN spoils its own channel.
void check_filtfilt(Index channels, Index length) {
  Signal<double> x(1, channels, length);
  Signal<double> ends(1, channels, 3);
  Signal<double> y(1, channels, length);
  for (Index channel = 0; channel < channels; ++channel) {
    for (Index t = 0; t < length; ++t) x.at(channel, t) = 2;
    for (Index t = 0; t < 3; ++t) ends.at(channel, t) = 2;
  }
  if (channels > 1) x.at(0, length - 1) = std::nan("");
  const ee::Extended signal = {ends.view(), x.view(), ends.view()};
  const auto is_right = [&] {
    return y.at(channels - 1, length / 2) == 2 && std::isnan(y.at(0, 0)) == (channels > 1);
  };
  ee::Team team(3);
  ee::filtfilt(ee::Sos{{0.5, 0, 0, 1, -0.5, 0}}, 60, signal, y.view(), team);
  expect(is_right(), "sections, both ways");
  ee::filtfilt(ee::DirectForm{{0.5, 0}, {1, -0.5}, {0.5}}, signal, y.view(), team);
  expect(is_right(), "a direct form, both ways");
}

// In float32, and summed over intervals.
void check_bank_sums(Index length) {
  Signal<float> x = noise<float>(5, length);
  const std::vector<std::complex<double>> taps = {0.5, 0, -0.5};
  const std::vector<Index> edges = {0, 7, length / 2, length};
  const ee::Padding zeros = {0, false};
  Signal<float> full(1, x.channels, length);
  Signal<double> sums(1, x.channels, 3);
  ee::Team team(3);
  ee::apply_bank(x.view(), {{taps.data(), 1, full.view()}}, {length, 0, 1, length, zeros, {}},
                 ee::BandOutput::envelope, true, team);
  ee::apply_bank(x.view(), {{taps.data(), 1, sums.view()}}, {length, 0, 1, length, zeros, edges},
                 ee::BandOutput::envelope, true, team);
  double total = 0;
  for (Index t = length / 2; t < length; ++t) total += full.at(4, t);
  expect(std::abs(full.at(4, 9) - std::abs(x.at(4, 10) - x.at(4, 8)) / 2) < 1e-5, "a float32 bank");
  expect(std::abs(sums.at(4, 2) / total - 1) < 1e-5, "sums over intervals");
}

// With so long a memory, interleaved channels go in tiles.
void check_tiles() {
  Case c = {"tiles", ee::Recipe()};
  c.recipe.edo({{{{-1, -0.5}, {20000, 0.1}}}, 1, 20000});
  check_one_engine<double>(c, 19, 45000);
}

void check_threads_in_turns() {
  for (const Case& c : cases()) {
    if (c.name.rfind("zero phase and a mean", 0) == 0) check_one_engine<double>(c, 1, 400000);
  }
}

void check_text() {
  const std::string text = "1,5;-2e3;x\r\n0,12345678901234567;;y\n7;8;z";
  std::vector<double> values(static_cast<std::size_t>(3 * ee::count_lines(text)));
  const bool plain = ee::parse_rows(text, {';', ',', "nnt"}, values.data()).empty();
  expect(plain && values.size() == 9 && values[0] == 1.5 && values[1] == -2000 &&
             values[3] == 0.12345678901234567 && std::isnan(values[4]) && values[7] == 8,
         "parsing");
}

void check_stopping() {
  ee::Team team(3, [] { throw std::range_error("stop"); });
  bool stopped = false;
  try {
    team.run(3, 3, [&](Index, Index) {
      while (true) team.check();
    });
  } catch (const std::range_error&) {
    stopped = true;
  }
  expect(stopped, "a poll stops every thread");
}

void check_all() {
  for (const Index length : {1, 300, 70001}) {
    for (const Index channels : {1, 9}) check_filtfilt(channels, length);
  }
  for (const Case& c : cases()) {
    for (const Index length : {1, 2, 130, 3000}) {
      check_one_engine<float>(c, length == 3000 ? 19 : 1, length);
      check_one_engine<double>(c, 3, length);
    }
    check_one_engine<double>(c, c.recipe.lanewise() ? 9 : 1, c.recipe.lanewise() ? 20000 : 300000);
  }
  check_threads_in_turns();
  check_text();
  check_ladder<float>(1e-5);
  check_ladder<double>(1e-13);
  check_tone();
  for (const Index s_number : {0, 3}) {
    for (const Index length : {4, 5, 6, 7, 31, 32, 33, 500}) {
      for (const Index channels : {1, 2, 9}) check_sifting(channels, length, s_number);
    }
    check_sifting(9, 5000, s_number);
  }
  for (const Index length : {5, 33, 1000}) check_ensembles(length);
  for (const Index length : {1, 2, 15, 44}) {
    check_periodogram(length, length);
    check_periodogram(length, length + 1 + length % 2);
  }
  for (const Index bytes : {2, 3}) {
    check_decoding(bytes, false);
    check_decoding(bytes, true);
  }
  for (const Index length : {21, 66, 256, 257, 1000, 1001, 2176, 40001}) {
    check_exact<float>(9, length, 3e-6);
    check_exact<double>(length > 3000 ? 3 : 9, length, 1e-12);
  }
  for (const Index decimation : {1, 3, 50}) {
    check_bank(201, 9, decimation, false);
    check_bank(60001, 200, decimation, true);
  }
  check_bank_sums(60001);
  check_tiles();
  check_stopping();
}

}  // namespace

int main() {
  try {
    check_all();
    std::printf("%s: %d passed, %d failed\n", ee::kernels().name, passed, failed);
  } catch (const std::exception& error) {
    std::printf("error: %s\n", error.what());
    return 1;
  }
  return failed == 0 ? 0 : 1;
}
