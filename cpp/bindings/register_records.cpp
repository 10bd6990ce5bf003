#include <algorithm>
#include <stdexcept>
#include <tuple>
#include <vector>

#include "base/dispatch.hpp"
#include "bindings/bindings.hpp"

namespace ee::bindings {
namespace {

using Records = py::array_t<unsigned char, py::array::c_style>;
// Where a signal starts in each record, in bytes; its gain; its bias.
using Signal = std::tuple<Index, double, double>;

constexpr Index kCachedBytes = Index{1} << 18;

py::array_t<double> decode_records(const Records& records, Index bytes, Index per_record,
                                   const std::vector<Signal>& signals) {
  const Index count = records.shape(0);
  const Index size = records.shape(1);
  for (const auto& [offset, gain, bias] : signals) {
    if (bytes < 2 || bytes > 3 || offset < 0 || offset + per_record * bytes > size) {
      throw std::invalid_argument("a signal lies outside its record");
    }
  }
  py::array_t<double> out({static_cast<Index>(signals.size()), count * per_record});
  const unsigned char* const raw = records.data();
  double* const first_row = out.mutable_data();
  const DecodeKernel decode = kernels().decode;
  {
    const py::gil_scoped_release released;
    // Decode as many records as fit the cache, one signal at a time: long runs of stores are
    // faster than short ones that jump from row to row.
    const Index step = std::max<Index>(kCachedBytes / std::max<Index>(size, 1), 1);
    for (Index first = 0; first < count; first += step) {
      double* row = first_row;
      for (const auto& [offset, gain, bias] : signals) {
        for (Index r = first; r < std::min(first + step, count); ++r) {
          decode(raw + r * size + offset, bytes, per_record, gain, bias, row + r * per_record);
        }
        row += count * per_record;
      }
    }
  }
  return out;
}

}  // namespace

void register_records(py::module_& module) { module.def("decode_records", &decode_records); }

}  // namespace ee::bindings
