#include "bank/bank.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <mutex>

#include "bank/blocks.hpp"
#include "bank/intervals.hpp"

namespace ee {
namespace {

constexpr Index kSamplesPerTask = Index{1} << 16;
constexpr Index kMostScratchBytes = Index{160} << 20;  // of all threads, if there are several

// One group of bands on one signal.
struct Job {
  const View& x;
  const BankGrid& grid;
  BandOutput output;
  std::vector<IntervalSums> sums;  // for each band, if the grid has intervals
};

// One thread's buffers. It filters as many blocks at once as a vector has lanes.
template <class T>
class Worker {
 public:
  Worker(const GroupPlan<T>& plan, const Job& job) : plan_(plan), job_(job) {}

  static Index bytes(const GroupPlan<T>& plan) {
    return 2 * plan.blocking.size * (plan.blocking.phases + plan.parts) * kernels().vector_bytes;
  }

  // Returns the blocks for which T is not precise enough. Their outputs are not written.
  std::vector<Index> filter(const Index* numbers, Index count, Team& team) {
    blocks_.clear();
    for (Index k = 0; k < count; ++k) blocks_.push_back(reader_.block(numbers[k]));
    std::vector<Index> refused = transform();
    for (std::size_t band = 0; band < plan_.bands.size(); ++band) {
      team.check();
      transform_back(plan_.responses[band].data(), output_of(*plan_.bands[band]));
      write(band);
    }
    return refused;
  }

 private:
  std::vector<Index> transform() {
    const Split<T> spectra = spectra_.parts();
    const Index width = blocking_.phases * lanes_;
    reader_.gather(blocks_, spectra);
    plan_.fourier.forward(spectra, width, reader_.memory_of(blocks_.back().number + 1));
    std::vector<Index> refused;
    if constexpr (kDifferences<T>) {
      for (std::size_t lane = 0; lane < blocks_.size(); ++lane) {
        if (reader_.fits_float32(lane)) continue;
        refused.push_back(blocks_[lane].number);
        blocks_[lane].outputs = 0;
      }
    } else {
      // The first bin is a sum over all samples, so it shows whether any of them is NaN or Inf.
      const auto within = flat_kernels<T>().within;
      const T most = std::numeric_limits<T>::max();
      if (!within(spectra.re, width, most) || !within(spectra.im, width, most)) {
        reader_.gather(blocks_, spectra);
        reader_.remove_missing(blocks_, spectra);
        plan_.fourier.forward(spectra, width);
      }
    }
    return refused;
  }

  [[nodiscard]] Prefetch output_of(const BankBand& band) const {
    if (time_first_ || plan_.blocks < lanes_ || !job_.sums.empty()) return {};
    const Block& first = blocks_.front();
    return {reinterpret_cast<std::uintptr_t>(band.out.at(first.channel, first.first_output)),
            lanes_ * blocking_.hop * band.out.item_bytes() * band.out.planes.size};
  }

  void transform_back(const T* response, Prefetch prefetch) const {
    const Split<T> x = spectra_.parts();
    const Split<T> y = results_.parts();
    const Index phases = blocking_.phases;
    const Index parts = plan_.parts;
    const auto make_bins = [&](Index first, Index bins) {
      const Index from = first * phases * lanes_;
      const Index to = parts * first * lanes_;
      kernels_.filter({x.re + from, x.im + from}, response + 2 * parts * first * phases, bins,
                      phases, parts, {y.re + to, y.im + to});
    };
    plan_.fourier.inverse(y, parts * lanes_, std::cref(make_bins), prefetch);
  }

  void write(std::size_t band) {
    const View& out = plan_.bands[band]->out;
    sums_ = job_.sums.empty() ? nullptr : &job_.sums[band];
    ports_.clear();
    Index shortest = blocking_.hop;
    Index longest = 0;
    for (const Block& block : blocks_) {
      ports_.emplace_back(out, Group{block.channel, 1, 1});
      shortest = std::min(shortest, block.outputs);
      longest = std::max(longest, block.outputs);
    }
    const bool as_frames = sums_ == nullptr && shortest == longest && out.is_time_first() &&
                           are_side_by_side(blocks_, lanes_);
    const Index size = blocking_.size;
    const Split<T> y = results_.parts();
    for (Index done = 0; done < longest;) {
      const Index count = std::min({kBankChunk, longest - done, size - done % size});
      const T* results = (done < size ? y.re : y.im) + plan_.parts * (done % size) * lanes_;
      if (as_frames) {
        kernels_.emit_frames(results, count, job_.output, scratch(0));
        Port<T>(out, {blocks_.front().channel, lanes_, lanes_})
            .write(scratch(0), blocks_.front().first_output + done, count);
      } else {
        write_rows(results, done, count);
      }
      done += count;
    }
    for (std::size_t lane = 0; lane < blocks_.size(); ++lane) {
      mark_missing(lane, plan_.bands[band]->half);
    }
  }

  [[nodiscard]] T* scratch(Index lane) const { return scratch_.data() + 2 * lane * kBankChunk; }

  // Straight to the output where that can be, and otherwise through each lane's scratch buffer.
  void write_rows(const T* results, Index done, Index count) const {
    std::array<T*, kMaxLanes> rows{};
    for (Index lane = 0; lane < lanes_; ++lane) rows.data()[lane] = scratch(lane);
    for (std::size_t lane = 0; lane < blocks_.size() && sums_ == nullptr; ++lane) {
      if (done + count > blocks_[lane].outputs || !ports_[lane].is_direct()) continue;
      rows[lane] = ports_[lane].direct(blocks_[lane].first_output + done);
    }
    kernels_.emit_rows(results, count, job_.output, rows.data());
    for (std::size_t lane = 0; lane < blocks_.size(); ++lane) {
      const Index wanted = std::min(count, blocks_[lane].outputs - done);
      if (wanted < 1 || rows[lane] != scratch(static_cast<Index>(lane))) continue;
      put(lane, rows[lane], blocks_[lane].first_output + done, wanted);
    }
  }

  void put(std::size_t lane, const T* values, Index first, Index count) const {
    if (sums_ == nullptr) return ports_[lane].write(values, first, count);
    sums_->add(blocks_[lane].channel, first, values, count);
  }

  // NaN for the outputs that lie within `reach` of a missing sample.
  void mark_missing(std::size_t lane, Index reach) const {
    const Block& block = blocks_[lane];
    if (block.missing.empty()) return;
    std::fill_n(scratch(0), 2 * kBankChunk, std::numeric_limits<T>::quiet_NaN());
    const auto outputs_before = [&](Index sample) {
      const BankGrid& grid = job_.grid;
      const Index count = ceil_div(std::max<Index>(sample - grid.first, 0), grid.decimation);
      return std::min(count, block.first_output + block.outputs);
    };
    Index next = block.first_output;
    for (const Block::Span& span : block.missing) {
      next = std::max(next, outputs_before(span.first - reach));
      for (const Index end = outputs_before(span.last + reach + 1); next < end;) {
        const Index count = std::min(kBankChunk, end - next);
        put(lane, scratch(0), next, count);
        next += count;
      }
    }
  }

  const BankKernels<T>& kernels_ = convolution_kernels<T>().bank;
  const Index lanes_ = vector_lanes<T>();
  const GroupPlan<T>& plan_;
  const Blocking& blocking_ = plan_.blocking;
  const Job& job_;
  bool time_first_ = job_.x.is_time_first();
  BlockReader<T> reader_{plan_, job_.x, job_.grid};
  SplitBuffer<T> spectra_{blocking_.size * blocking_.phases * lanes_};
  SplitBuffer<T> results_{blocking_.size * plan_.parts * lanes_};
  Buffer<T> scratch_{2 * kBankChunk * lanes_};  // for complex numbers too
  std::vector<Block> blocks_;                   // one for each lane in use
  std::vector<Port<T>> ports_;                  // and where its outputs go,
  const IntervalSums* sums_ = nullptr;          // unless they go here
};

// Filters these blocks, and returns those for which T is not precise enough.
template <class T>
std::vector<Index> filter_blocks(const GroupPlan<T>& plan, const Job& job,
                                 const std::vector<Index>& numbers, Team& team) {
  const Index lanes = vector_lanes<T>();
  const auto blocks = static_cast<Index>(numbers.size());
  const Index samples = 2 * plan.blocking.size * plan.blocking.phases;
  // One forward transform, and an inverse for each part of each band.
  const Index transforms = 1 + plan.parts * static_cast<Index>(plan.bands.size());
  const Index threads = std::clamp<Index>(kMostScratchBytes / Worker<T>::bytes(plan), 1,
                                          team.threads_for(blocks * samples * transforms));
  // In an array that is stored time first, a thread takes all the channels of a few cache lines.
  const Index fewest = job.x.is_time_first() ? std::min<Index>(32, blocks / (4 * threads)) : 0;
  const Index share = round_up(std::max(ceil_div(kSamplesPerTask, samples), fewest), lanes);
  PerThread<Worker<T>> workers(threads);
  std::vector<Index> refused;
  std::mutex mutex;
  // Threads start far apart, or with time first they would clear the same new pages of the output.
  const Index turns = ceil_div(ceil_div(blocks, share), threads);
  team.run(turns * threads, threads, [&](Index order, Index thread) {
    const Index task = order % threads * turns + order / threads;
    const Index end = std::min((task + 1) * share, blocks);
    for (Index first = task * share; first < end; first += lanes) {
      const std::vector<Index> own =
          workers.get(thread, plan, job)
              .filter(numbers.data() + first, std::min(lanes, end - first), team);
      const std::scoped_lock lock(mutex);
      refused.insert(refused.end(), own.begin(), own.end());
    }
  });
  std::sort(refused.begin(), refused.end());
  return refused;
}

// Differencing needs each sample's neighbour, and loses the offset, which the taps must reject.
bool suits_float32(const std::vector<BankBand>& bands, const BandGroup& group,
                   const BankGrid& grid) {
  const auto rejects_offset = [&](std::size_t band) {
    std::complex<double> sum = 0;
    double size = 0;
    for (Index k = 0; k <= 2 * bands[band].half; ++k) {
      const std::complex<double> tap = bands[band].taps[k];
      sum += tap;
      size += std::abs(tap.real()) + std::abs(tap.imag());
    }
    return std::abs(sum) < 1e-13 * size;
  };
  return group.blocking.phases == grid.decimation &&
         std::all_of(group.bands.begin(), group.bands.end(), rejects_offset);
}

}  // namespace

void apply_bank(const View& x, const std::vector<BankBand>& bands, const BankGrid& grid,
                BandOutput output, bool single, Team& team) {
  if (x.channels() == 0 || grid.outputs == 0) return;
  std::vector<Index> halves(bands.size());
  std::transform(bands.begin(), bands.end(), halves.begin(),
                 [](const BankBand& band) { return band.half; });
  const bool is_angle = output == BandOutput::phase || output == BandOutput::phasor;
  for (const BandGroup& group : group_bands(halves, grid)) {
    team.check();
    Job job = {x, grid, output, {}};
    for (std::size_t k = 0; k < group.bands.size() && !grid.edges.empty(); ++k) {
      job.sums.emplace_back(grid.edges, x.channels(), group.blocking.hop);
    }
    const Index count = x.channels() * ceil_div(grid.outputs, group.blocking.hop);
    std::vector<Index> blocks(static_cast<std::size_t>(count));
    std::iota(blocks.begin(), blocks.end(), 0);
    if (single && !is_angle && suits_float32(bands, group, grid)) {
      blocks = filter_blocks(GroupPlan<float>(bands, group, grid, output), job, blocks, team);
    }
    if (!blocks.empty()) {
      filter_blocks(GroupPlan<double>(bands, group, grid, output), job, blocks, team);
    }
    for (std::size_t k = 0; k < job.sums.size(); ++k) job.sums[k].write(bands[group.bands[k]].out);
  }
}

}  // namespace ee
