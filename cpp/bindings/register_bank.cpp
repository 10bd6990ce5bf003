#include <complex>
#include <stdexcept>
#include <vector>

#include "bank/bank.hpp"
#include "bindings/bindings.hpp"
#include "engine/runner.hpp"

namespace ee::bindings {
namespace {

using Taps = py::array_t<std::complex<double>, py::array::c_style>;

void filter_bank(const py::array& x, const std::vector<Taps>& filters, Index first,
                 Index decimation, bool reflect, BandOutput output,
                 const std::vector<py::array>& outs, Index workers) {
  const View in = input_view(x);
  if (filters.empty() || outs.size() != filters.size() || first < 0 || decimation < 1) {
    throw std::invalid_argument("each filter needs an output, on a grid within the signal");
  }
  const Index planes = output == BandOutput::analytic ? 2 : 1;
  const Index outputs = output_view(outs.front(), planes).time.size;
  std::vector<BankBand> bands;
  for (std::size_t k = 0; k < filters.size(); ++k) {
    if (filters[k].size() % 2 == 0) throw std::invalid_argument("taps need a centre");
    bands.push_back({filters[k].data(), filters[k].size() / 2, output_view(outs[k], planes)});
    require_shape(bands.back().out, planes, in.channels(), outputs);
  }
  Team team = interruptible_team(workers);
  const py::gil_scoped_release released;
  apply_bank(in, bands, {in.time.size, first, decimation, outputs, reflect}, output, team);
}

}  // namespace

void register_bank(py::module_& module) {
  py::enum_<BandOutput>(module, "BandOutput")
      .value("envelope", BandOutput::envelope)
      .value("power", BandOutput::power)
      .value("phase", BandOutput::phase)
      .value("analytic", BandOutput::analytic);
  module.def("filter_bank", &filter_bank);
}

}  // namespace ee::bindings
