#include <stdexcept>
#include <tuple>
#include <vector>

#include "bindings/bindings.hpp"
#include "engine/dispatch.hpp"

namespace ee::bindings {
namespace {

using Records = py::array_t<unsigned char, py::array::c_style>;
// Where a signal starts in each record, in bytes; its gain; its bias.
using Signal = std::tuple<Index, double, double>;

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
  double* const first_row = out.mutable_data();
  const DecodeKernel decode = kernels().decode;
  {
    const py::gil_scoped_release released;
    for (Index r = 0; r < count; ++r) {
      double* to = first_row + r * per_record;
      for (const auto& [offset, gain, bias] : signals) {
        decode(records.data() + r * size + offset, bytes, per_record, gain, bias, to);
        to += count * per_record;
      }
    }
  }
  return out;
}

}  // namespace

void register_records(py::module_& module) { module.def("decode_records", &decode_records); }

}  // namespace ee::bindings
