// A bank of complex FIR filters by overlap-save, with a block of some channel in each lane.
// Threads and neighbouring channels change no bit.
#pragma once

#include <complex>
#include <vector>

#include "bank/blocking.hpp"
#include "base/parallel.hpp"
#include "base/view.hpp"
#include "kernels/bank/bank_api.hpp"

namespace ee {

struct BankBand {
  const std::complex<double>* taps;  // 2 * half + 1 of them, centred
  Index half;
  View out;  // which must not overlap the signal
};

// An output is NaN if its own filter reaches a sample that is NaN or Inf. `single` allows
// computing in float32, which is done for the filters and the blocks that it is precise enough for.
void apply_bank(const View& x, const std::vector<BankBand>& bands, const BankGrid& grid,
                BandOutput output, bool single, Team& team);

}  // namespace ee
