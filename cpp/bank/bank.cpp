#include "bank/bank.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>

#include "bank/padded.hpp"
#include "engine/fourier.hpp"

namespace ee {
namespace {

constexpr Index kChunk = 256;  // samples of each lane that pass through the first-level cache
constexpr Index kSamplesPerTask = Index{1} << 16;
constexpr double kLargestSample = 1e280;  // a larger one could overflow the sums, and counts as Inf

// What the bands of one group share.
struct GroupPlan {
  GroupPlan(const std::vector<BankBand>& all, const BandGroup& group, const BankGrid& grid)
      : blocking(group.blocking),
        blocks(ceil_div(grid.outputs, blocking.hop)),
        fourier(blocking.size, Modulus::right_angle) {
    for (const std::size_t band : group.bands) {
      bands.push_back(&all[band]);
      responses.push_back(response_of(all[band], grid.decimation));
    }
  }

  // In the order that BankKernels::filter reads. A block starts `half` samples before its first
  // output, so the tap that meets frame q acts at a lag of -q frames.
  [[nodiscard]] Buffer<double> response_of(const BankBand& band, Index decimation) const {
    const Index size = blocking.size;
    const Index lanes = 2 * blocking.phases;
    const SplitBuffer<double> buffer(size * lanes);
    const Split<double> z = buffer.parts();
    for (Index lag = -band.half; lag <= band.half; ++lag) {
      const Index sample = blocking.half - lag;
      const Index frames = blocking.omitted - sample / decimation;
      const Index frame = frames < 0 ? frames + 2 * size : frames;
      const double scale = (frames < 0 ? -1.0 : 1.0) / static_cast<double>(size);
      double* to = (frame < size ? z.re : z.im) + frame % size * lanes + sample % decimation * 2;
      to[0] += scale * band.taps[band.half + lag].real();
      to[1] += scale * band.taps[band.half + lag].imag();
    }
    fourier.forward(z, lanes);
    Buffer<double> response(2 * size * lanes);
    for (Index i = 0; i < size * lanes; ++i) {
      response.data()[2 * i] = z.re[i];
      response.data()[2 * i + 1] = z.im[i];
    }
    return response;
  }

  Blocking blocking;
  Index blocks;  // of each channel
  Fourier<double> fourier;
  std::vector<const BankBand*> bands;
  std::vector<Buffer<double>> responses;
};

// One thread's buffers. It filters as many blocks at once as a vector has lanes.
class Worker {
 public:
  Worker(const GroupPlan& plan, const View& x, const BankGrid& grid, BandOutput output)
      : plan_(plan), x_(x), grid_(grid), output_(output) {}

  // Blocks are numbered through all channels.
  void filter(Index first_block, Index count, Team& team) {
    jobs_.clear();
    for (Index k = 0; k < count; ++k) jobs_.push_back(job(first_block + k));
    const Split<double> spectra = spectra_.parts();
    const Index width = blocking_.phases * lanes_;
    gather();
    plan_.fourier.forward(spectra, width, input_of(first_block + count));
    // The first bin is a sum over all samples, so it shows whether any of them is NaN or Inf.
    const auto within = flat_kernels<double>().within;
    const double most = std::numeric_limits<double>::max();
    if (!within(spectra.re, width, most) || !within(spectra.im, width, most)) {
      gather();
      remove_missing();
      plan_.fourier.forward(spectra, width);
    }
    for (std::size_t band = 0; band < plan_.bands.size(); ++band) {
      team.check();
      transform_back(plan_.responses[band].data(), output_of(*plan_.bands[band]));
      write(*plan_.bands[band]);
    }
  }

 private:
  struct Span {
    Index first, last;  // samples
  };
  struct Job {
    Index channel;
    Index first_output, outputs;
    Index start;  // the sample at the start of the block
    PaddedChannel source;
    std::vector<Span> missing;
  };

  // Lanes take what lies close in memory: neighbouring channels, or one channel's next blocks.
  [[nodiscard]] Job job(Index number) const {
    const Index channel = time_first_ ? number % channels_ : number / plan_.blocks;
    const Index first = (time_first_ ? number / channels_ : number % plan_.blocks) * blocking_.hop;
    return {channel,
            first,
            std::min(blocking_.hop, grid_.outputs - first),
            grid_.first + (first + blocking_.omitted) * grid_.decimation - blocking_.half,
            PaddedChannel(x_, channel, grid_.reflect),
            {}};
  }

  [[nodiscard]] Prefetch input_of(Index number) const {
    if (time_first_ || number >= channels_ * plan_.blocks) return {};
    const Job next = job(number);
    const Index start = std::clamp<Index>(next.start + 2 * blocking_.half, 0, grid_.length - 1);
    return {reinterpret_cast<std::uintptr_t>(x_.at(next.channel, start)),
            lanes_ * blocking_.hop * blocking_.phases * x_.item_bytes()};
  }

  [[nodiscard]] Prefetch output_of(const BankBand& band) const {
    if (time_first_ || plan_.blocks < lanes_) return {};
    return {reinterpret_cast<std::uintptr_t>(band.out.at(jobs_[0].channel, jobs_[0].first_output)),
            lanes_ * blocking_.hop * band.out.item_bytes() * band.out.planes.size};
  }

  [[nodiscard]] double* scratch(Index lane) const { return scratch_.data() + 2 * lane * kChunk; }

  // A block's first half becomes real parts, and its second half imaginary parts.
  void gather() const {
    const Index half = blocking_.size * blocking_.phases;
    const Split<double> z = spectra_.parts();
    std::array<const double*, kMaxLanes> rows{};
    for (const Index offset : {Index{0}, half}) {
      for (Index done = 0; done < half; done += kChunk) {
        const Index count = std::min(kChunk, half - done);
        for (std::size_t lane = 0; lane < jobs_.size(); ++lane) {
          rows[lane] = values(jobs_[lane], offset + done, count, scratch(static_cast<Index>(lane)));
        }
        std::fill(rows.begin() + static_cast<Index>(jobs_.size()), rows.end(), rows[0]);
        transposes<double>().interleave(rows.data(), count, lanes_,
                                        (offset == 0 ? z.re : z.im) + done * lanes_);
      }
    }
  }

  // The sample that a block holds in a place, which counts only the phases in use.
  [[nodiscard]] Index sample_at(const Job& job, Index place) const {
    return job.start + place / blocking_.phases * grid_.decimation + place % blocking_.phases;
  }

  const double* values(const Job& job, Index place, Index count, double* buffer) const {
    if (blocking_.phases == grid_.decimation) {
      return job.source.samples(job.start + place, count, buffer);
    }
    for (Index done = 0; done < count;) {
      const Index rest_of_frame = blocking_.phases - (place + done) % blocking_.phases;
      const Index some = std::min(count - done, rest_of_frame);
      job.source.read(sample_at(job, place + done), some, buffer + done);
      done += some;
    }
    return buffer;
  }

  // Zeros stand in for NaN and Inf, and each job notes where.
  void remove_missing() {
    const Index half = blocking_.size * blocking_.phases;
    const Split<double> z = spectra_.parts();
    for (Index lane = 0; lane < lanes_; ++lane) {
      const auto index = static_cast<std::size_t>(lane);
      const auto at = [&](Index place) -> double& {
        return (place < half ? z.re + place * lanes_ : z.im + (place - half) * lanes_)[lane];
      };
      for (Index place = 0; place < 2 * half; ++place) {
        if (std::abs(at(place)) <= kLargestSample) continue;
        at(place) = 0;
        if (index < jobs_.size()) note_missing(jobs_[index], sample_at(jobs_[index], place));
      }
    }
  }

  static void note_missing(Job& job, Index sample) {
    if (!job.missing.empty() && job.missing.back().last + 1 == sample) {
      job.missing.back().last = sample;
    } else {
      job.missing.push_back({sample, sample});
    }
  }

  void transform_back(const double* response, Prefetch prefetch) const {
    const Split<double> x = spectra_.parts();
    const Split<double> y = results_.parts();
    const Index phases = blocking_.phases;
    const auto make_bins = [&](Index first, Index bins) {
      const Index from = first * phases * lanes_;
      const Index to = 2 * first * lanes_;
      kernels_.filter({x.re + from, x.im + from}, response + 4 * first * phases, bins, phases,
                      {y.re + to, y.im + to});
    };
    plan_.fourier.inverse(y, 2 * lanes_, std::cref(make_bins), prefetch);
  }

  void write(const BankBand& band) {
    ports_.clear();
    Index longest = 0;
    for (const Job& job : jobs_) {
      ports_.emplace_back(band.out, Group{job.channel, 1, 1});
      longest = std::max(longest, job.outputs);
    }
    const Index size = blocking_.size;
    const Split<double> y = results_.parts();
    for (Index done = 0; done < longest;) {
      const Index count = std::min({kChunk, longest - done, size - done % size});
      write_chunk((done < size ? y.re : y.im) + 2 * (done % size) * lanes_, done, count);
      done += count;
    }
    for (std::size_t lane = 0; lane < jobs_.size(); ++lane) {
      mark_missing(jobs_[lane], band.half, ports_[lane]);
    }
  }

  // Straight to the output where that can be, and otherwise through each lane's scratch buffer.
  void write_chunk(const double* results, Index done, Index count) const {
    std::array<double*, kMaxLanes> rows{};
    for (Index lane = 0; lane < lanes_; ++lane)
      rows[static_cast<std::size_t>(lane)] = scratch(lane);
    for (std::size_t lane = 0; lane < jobs_.size(); ++lane) {
      if (done + count > jobs_[lane].outputs || !ports_[lane].is_direct()) continue;
      rows[lane] = ports_[lane].direct(jobs_[lane].first_output + done);
    }
    kernels_.emit(results, count, output_, rows.data());
    for (std::size_t lane = 0; lane < jobs_.size(); ++lane) {
      const Index wanted = std::min(count, jobs_[lane].outputs - done);
      if (wanted < 1 || rows[lane] != scratch(static_cast<Index>(lane))) continue;
      ports_[lane].write(rows[lane], jobs_[lane].first_output + done, wanted);
    }
  }

  // NaN for the outputs that lie within `reach` of a missing sample.
  void mark_missing(const Job& job, Index reach, const Port<double>& port) const {
    if (job.missing.empty()) return;
    std::fill_n(scratch(0), 2 * kChunk, std::numeric_limits<double>::quiet_NaN());
    const auto outputs_before = [&](Index sample) {
      const Index count = ceil_div(std::max<Index>(sample - grid_.first, 0), grid_.decimation);
      return std::min(count, job.first_output + job.outputs);
    };
    Index next = job.first_output;
    for (const Span& span : job.missing) {
      next = std::max(next, outputs_before(span.first - reach));
      for (const Index end = outputs_before(span.last + reach + 1); next < end;) {
        const Index count = std::min(kChunk, end - next);
        port.write(scratch(0), next, count);
        next += count;
      }
    }
  }

  const BankKernels& kernels_ = *kernels().convolution->bank;
  const Index lanes_ = vector_lanes<double>();
  const GroupPlan& plan_;
  const Blocking& blocking_ = plan_.blocking;
  const View& x_;
  const BankGrid& grid_;
  BandOutput output_;
  Index channels_ = x_.channels();
  bool time_first_ = x_.is_time_first();
  SplitBuffer<double> spectra_{blocking_.size * blocking_.phases * lanes_};
  SplitBuffer<double> results_{blocking_.size * 2 * lanes_};
  Buffer<double> scratch_{2 * kChunk * lanes_};  // for complex numbers too
  std::vector<Job> jobs_;                        // one for each lane in use
  std::vector<Port<double>> ports_;
};

}  // namespace

void apply_bank(const View& x, const std::vector<BankBand>& bands, const BankGrid& grid,
                BandOutput output, Team& team) {
  if (x.channels() == 0 || grid.outputs == 0) return;
  std::vector<Index> halves(bands.size());
  std::transform(bands.begin(), bands.end(), halves.begin(),
                 [](const BankBand& band) { return band.half; });
  const Index lanes = vector_lanes<double>();
  for (const BandGroup& group : group_bands(halves, grid)) {
    team.check();
    const GroupPlan plan(bands, group, grid);
    const Index blocks = x.channels() * plan.blocks;
    const Index samples = 2 * plan.blocking.size * plan.blocking.phases;
    // One forward transform, and for each band an inverse of its real and of its imaginary part.
    const auto transforms = static_cast<Index>(1 + 2 * group.bands.size());
    const Index threads = team.threads_for(blocks * samples * transforms);
    const Index share = round_up(ceil_div(kSamplesPerTask, samples), lanes);
    PerThread<Worker> workers(threads);
    team.run(ceil_div(blocks, share), threads, [&](Index task, Index thread) {
      const Index end = std::min((task + 1) * share, blocks);
      for (Index first = task * share; first < end; first += lanes) {
        workers.get(thread, plan, x, grid, output)
            .filter(first, std::min(lanes, end - first), team);
      }
    });
  }
}

}  // namespace ee
