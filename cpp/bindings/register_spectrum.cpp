#include <stdexcept>
#include <vector>

#include "bindings/bindings.hpp"
#include "spectrum/periodogram.hpp"

namespace ee::bindings {
namespace {

Periodogram make_periodogram(const Doubles& taper, Index size, Index hop, Index first_bin,
                             const Doubles& scales, bool removes_mean) {
  if (!Periodogram::supports(size) || taper.size() < 1 || taper.size() > size || hop < 1 ||
      first_bin < 0 || first_bin + scales.size() > size / 2 + 1) {
    throw std::invalid_argument("the taper and the bins do not fit the transform");
  }
  return {{taper.data(), taper.data() + taper.size()},    size,        hop, first_bin,
          {scales.data(), scales.data() + scales.size()}, removes_mean};
}

void sum_spectra(const Periodogram& plan, const py::handle& x, const Integers& starts,
                 const Integers& counts, Doubles& out, Index workers) {
  const View in = signal_view(x);
  std::vector<Windows> sums;
  for (Index k = 0; k < starts.size(); ++k) {
    const Windows own = {starts.at(k), counts.at(k)};
    if (own.start < 0 || own.count < 1 || own.start + plan.span(own) > in.time.size) {
      throw std::invalid_argument("a window lies outside the signal");
    }
    sums.push_back(own);
  }
  if (out.size() != in.channels() * starts.size() * plan.bins()) {
    throw std::invalid_argument("the output does not have the shape of the spectra");
  }
  double* values = out.mutable_data();
  Team team = interruptible_team(workers);
  const py::gil_scoped_release released;
  plan.sum(in, sums, values, team);
}

}  // namespace

void register_spectrum(py::module_& module) {
  py::class_<Periodogram>(module, "Periodogram")
      .def(py::init(&make_periodogram))
      .def_static("supports", &Periodogram::supports)
      .def("sum", &sum_spectra, py::arg(), py::arg(), py::arg(), py::arg().noconvert(), py::arg());
}

}  // namespace ee::bindings
