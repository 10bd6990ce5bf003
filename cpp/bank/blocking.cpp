#include "bank/blocking.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>
#include <utility>

#include "base/fourier.hpp"

namespace ee {
namespace {

// Costs are in vector operations, as fourier_cost() counts them.
constexpr double kGatherCost = 8;   // of bringing a complex point into its lane
constexpr double kProductCost = 9;  // for each point and phase
constexpr double kCallCost = 400;   // of starting a transform

// Each doubling of the buffers past the first-level cache slows a transform a little, and each past
// half of a second-level cache much more. Timed with benchmarks/test_bank_speed.py.
constexpr double kL1Bytes = 32 << 10;
constexpr double kHalfL2Bytes = 512 << 10;
constexpr double kSlowdownPastL1 = 0.04;
constexpr double kSlowdownPastL2 = 0.25;

double slowdown(Index bytes) {
  const auto doublings = [=](double cache) {
    return std::max(std::log2(static_cast<double>(bytes) / cache), 0.0);
  };
  return 1 + kSlowdownPastL1 * doublings(kL1Bytes) + kSlowdownPastL2 * doublings(kHalfL2Bytes);
}

// A blocking, with the time that the signal's transforms take and the time of each band.
struct Option {
  Blocking blocking;
  double shared, each;
};

std::vector<Option> options_for(Index half, const BankGrid& grid) {
  const Index d = grid.decimation;
  const Index phases = std::min(d, 2 * half + 1);
  const Index span = ceil_div(2 * half + 1, d);  // frames under the filter
  Index omitted = 0;
  Index whole = grid.outputs + span - 1;  // frames of a block that gives all outputs
  if (grid.padding.samples == 0 && grid.first == 0) {
    omitted = half / d;
    whole = std::max(whole - omitted, ceil_div(grid.length + half % d, d) + omitted);
  }
  // Blocks of more than 16 spans would save under 7 % of their samples. A short filter may still
  // take a longer block, to spread the cost of the call.
  constexpr Index kAlwaysTried = 256;
  const Index largest = std::min(whole, std::max(8 * span, kAlwaysTried));
  std::vector<Option> options;
  for (const Index size : smooth_sizes(std::min(span, whole) / 2, std::max<Index>(largest, 1))) {
    const bool holds_all = 2 * size >= whole;
    const Index hop = holds_all ? grid.outputs : 2 * size - span + 1;
    if (hop < 1) continue;
    const auto points = static_cast<double>(size);
    const double transform = fourier_cost(size);
    const double blocks = static_cast<double>(ceil_div(grid.outputs, hop)) *
                          slowdown(2 * size * (phases + 2) * kernels().vector_bytes);
    const auto p = static_cast<double>(phases);
    options.push_back({{half, phases, size, hop, holds_all ? omitted : 0},
                       blocks * (p * (transform + kGatherCost * points) + kCallCost),
                       blocks * (2 * transform + p * kProductCost * points + kCallCost)});
  }
  return options;
}

}  // namespace

std::vector<BandGroup> group_bands(const std::vector<Index>& halves, const BankGrid& grid) {
  std::vector<std::size_t> order(halves.size());
  std::iota(order.begin(), order.end(), 0);
  std::sort(order.begin(), order.end(), [&](std::size_t a, std::size_t b) {
    return std::pair(halves[a], a) < std::pair(halves[b], b);
  });

  // best[n] is the cheapest way to serve the n shortest filters; its last group starts at `begin`.
  struct Way {
    double cost = std::numeric_limits<double>::infinity();
    std::size_t begin = 0;
    Blocking blocking = {};
  };
  std::vector<Way> best(order.size() + 1);
  best[0].cost = 0;
  for (std::size_t end = 1; end <= order.size(); ++end) {
    for (const Option& option : options_for(halves[order[end - 1]], grid)) {
      for (std::size_t begin = 0; begin < end; ++begin) {
        const double cost =
            best[begin].cost + option.shared + static_cast<double>(end - begin) * option.each;
        if (cost < best[end].cost) best[end] = {cost, begin, option.blocking};
      }
    }
  }

  std::vector<BandGroup> groups;
  for (std::size_t end = order.size(); end > 0; end = best[end].begin) {
    groups.push_back({{order.data() + best[end].begin, order.data() + end}, best[end].blocking});
  }
  return groups;
}

}  // namespace ee
