// The exact Hilbert transform of long signals, in O(N). Threads and pieces change no bit.
#pragma once

#include "base/parallel.hpp"
#include "exact/passes.hpp"

namespace ee {

template <class T>
struct Exact {
  // A whole array, which must not overlap `out`. Returns false, with `out` written in part, if it
  // met NaN or Inf, or values so large that their sums overflow.
  static bool apply(const Plan<T>& plan, const Signal& signal, const Output& out, Team& team);

  // The three steps, for a recording that comes in pieces. The first and last take the slots or
  // tiles that the table has.
  static void summarise(const Plan<T>& plan, const Signal& signal, const Table<T>& moments,
                        Team& team);
  static void spread(const Plan<T>& plan, const Table<T>& table, Index channels);
  static void evaluate(const Plan<T>& plan, const Signal& signal, const Table<T>& fields,
                       const Output& out, Team& team);
};

}  // namespace ee
