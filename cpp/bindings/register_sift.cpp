#include <algorithm>
#include <stdexcept>

#include "bindings/bindings.hpp"
#include "sift/sift.hpp"

namespace ee::bindings {
namespace {

using Matrix = py::array_t<double, py::array::c_style>;

// `x` becomes the residue.
py::tuple sift_in_place(Matrix& x, const Matrix& directions, const SiftOptions& options,
                        Index workers) {
  const Index channels = x.shape(0);
  const Index length = x.shape(1);
  const Index count = directions.shape(0);
  if (directions.shape(1) != channels) throw std::invalid_argument("directions do not fit x");
  double* samples = x.mutable_data();
  Team team = interruptible_team(workers);
  Modes modes;
  {
    const py::gil_scoped_release released;
    modes = sift(samples, channels, length, directions.data(), count, options, team);
  }
  Matrix imfs({static_cast<Index>(modes.imfs.size()), channels, length});
  double* to = imfs.mutable_data();
  for (std::vector<double>& imf : modes.imfs) {
    to = std::copy(imf.begin(), imf.end(), to);
    imf = std::vector<double>();
  }
  return py::make_tuple(imfs, modes.iterations, modes.converged, modes.exhausted);
}

}  // namespace

void register_sift(py::module_& module) {
  py::class_<SiftOptions>(module, "SiftOptions")
      .def(py::init<Index, double, decltype(SiftOptions::rilling), Index, Index>());
  module.def("sift", &sift_in_place, py::arg().noconvert(), py::arg(), py::arg(), py::arg());
}

}  // namespace ee::bindings
