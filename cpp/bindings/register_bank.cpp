#include <algorithm>
#include <complex>
#include <functional>
#include <stdexcept>
#include <vector>

#include "bank/bank.hpp"
#include "bindings/bindings.hpp"
#include "engine/runner.hpp"

namespace ee::bindings {
namespace {

using Taps = py::array_t<std::complex<double>, py::array::c_style>;

void filter_bank(const py::handle& x, const std::vector<Taps>& filters, Index first,
                 Index decimation, Index padding, bool reflect, const std::vector<Index>& edges,
                 BandOutput output, bool single, const std::vector<py::array>& outs,
                 Index workers) {
  const View in = signal_view(x);
  if (filters.empty() || outs.size() != filters.size() || first < 0 || decimation < 1) {
    throw std::invalid_argument("each filter needs an output, on a grid within the signal");
  }
  const Index planes = output == BandOutput::analytic || output == BandOutput::phasor ? 2 : 1;
  const Index results = output_view(outs.front(), planes).time.size;
  const bool rising =
      std::adjacent_find(edges.begin(), edges.end(), std::greater_equal<>()) == edges.end();
  if (!edges.empty() && (!rising || edges.front() != 0 || planes != 1 ||
                         static_cast<Index>(edges.size()) != results + 1)) {
    throw std::invalid_argument("the edges must rise from 0, around each real result");
  }
  std::vector<BankBand> bands;
  for (std::size_t k = 0; k < filters.size(); ++k) {
    if (filters[k].size() % 2 == 0) throw std::invalid_argument("taps need a centre");
    bands.push_back({filters[k].data(), filters[k].size() / 2, output_view(outs[k], planes)});
    require_shape(bands.back().out, planes, in.channels(), results);
  }
  const Index outputs = edges.empty() ? results : edges.back();
  Team team = interruptible_team(workers);
  const py::gil_scoped_release released;
  apply_bank(in, bands, {in.time.size, first, decimation, outputs, {padding, reflect}, edges},
             output, single, team);
}

}  // namespace

void register_bank(py::module_& module) {
  py::enum_<BandOutput>(module, "BandOutput")
      .value("envelope", BandOutput::envelope)
      .value("power", BandOutput::power)
      .value("phase", BandOutput::phase)
      .value("analytic", BandOutput::analytic)
      .value("phasor", BandOutput::phasor)
      .value("real", BandOutput::real);
  module.def("filter_bank", &filter_bank);
}

}  // namespace ee::bindings
