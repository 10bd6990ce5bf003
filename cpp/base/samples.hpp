// A block of a recording as its file stores it. Workers decode the part that they are about to use,
// so the block never exists as floating-point numbers.
#pragma once

#include <vector>

#include "base/parallel.hpp"
#include "base/view.hpp"

namespace ee {

// Each signal has `per_record` samples in each record. A plain array is one record.
struct Records {
  Encoding encoding;
  Index sample_bytes;                  // of one stored number
  Index sample_stride, record_stride;  // in bytes
  Index per_record;
  Index first, length;  // the block's samples, counted from the start of the first record
};

struct StoredSignal {
  const char* data;  // its first sample in the first record
  Calibration calibration;
};

// One signal minus another.
struct DerivedRow {
  static constexpr Index kNothing = -1;
  static constexpr Index kReference = -2;  // for `minus`
  struct Blank {
    Index start, stop;
  };

  Index plus, minus;
  std::vector<Blank> blanks;  // samples that read as NaN, in order and apart
};

class Samples {
 public:
  // `reference` has a value for each sample, if a row needs it. Nothing here is owned or checked.
  Samples(const Records& records, std::vector<StoredSignal> signals, std::vector<DerivedRow> rows,
          const double* reference);

  // The rows, for a Port<double> to read.
  [[nodiscard]] View view() const;

  // As Port::read. The group has one lane, or a whole number of vectors.
  void read(const Group& group, Index sample, Index frames, double* out) const;
  // `count` samples of a row that lie `step` apart.
  void read_row(Index row, Index sample, Index count, double* out, Index step = 1) const;

 private:
  void decode(Index signal, Index sample, Index count, Index step, double* out) const;
  void blank(Index row, Index sample, Index count, Index step, double* out, Index width) const;
  [[nodiscard]] bool are_side_by_side(Index first_row) const;
  void read_side_by_side(Index first_row, Index sample, Index frames, Index width,
                         double* out) const;
  void read_and_interleave(Index first_row, Index rows, Index sample, Index frames, Index width,
                           double* out) const;

  Records records_;
  std::vector<StoredSignal> signals_;
  std::vector<DerivedRow> rows_;
  const double* reference_;
  std::vector<bool> side_by_side_;  // for each row: whether a vector of rows from it on is so
};

// Fills a (row, time) array in C order.
void decode_rows(const Samples& samples, double* out, Team& team);

// The mean over the rows, for each sample.
void mean_of_rows(const Samples& samples, double* out, Team& team);

}  // namespace ee
