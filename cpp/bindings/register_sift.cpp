#include <algorithm>
#include <stdexcept>

#include "bindings/bindings.hpp"
#include "sift/ensemble.hpp"
#include "sift/sift.hpp"

namespace ee::bindings {
namespace {

using Matrix = py::array_t<double, py::array::c_style>;

// Frees each IMF once it is copied.
py::tuple as_tuple(Modes& modes, Index channels, Index length) {
  Matrix imfs({static_cast<Index>(modes.imfs.size()), channels, length});
  double* to = imfs.mutable_data();
  for (std::vector<double>& imf : modes.imfs) {
    to = std::copy(imf.begin(), imf.end(), to);
    imf = std::vector<double>();
  }
  return py::make_tuple(imfs, modes.iterations, modes.converged, modes.exhausted);
}

// In all of these, `x` becomes the residue.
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
  return as_tuple(modes, channels, length);
}

py::list sift_rows(Matrix& x, const SiftOptions& options, Index workers) {
  const Index signals = x.shape(0);
  const Index length = x.shape(1);
  double* samples = x.mutable_data();
  Team team = interruptible_team(workers);
  std::vector<Modes> all;
  {
    const py::gil_scoped_release released;
    all = sift_each(samples, signals, length, options, team);
  }
  py::list results;
  for (Modes& modes : all) results.append(as_tuple(modes, 1, length));
  return results;
}

template <auto Method>
py::tuple with_noise(Matrix& x, const Matrix& noise, double level, const SiftOptions& options,
                     Index workers) {
  const Index length = x.size();
  if (noise.shape(0) < 1 || noise.shape(1) != length) {
    throw std::invalid_argument("the noise does not fit x");
  }
  const Noise trials = {noise.data(), noise.shape(0), level};
  double* samples = x.mutable_data();
  Team team = interruptible_team(workers);
  Modes modes;
  {
    const py::gil_scoped_release released;
    modes = Method(samples, length, trials, options, team);
  }
  return as_tuple(modes, 1, length);
}

}  // namespace

void register_sift(py::module_& module) {
  py::class_<SiftOptions>(module, "SiftOptions")
      .def(py::init<Index, double, decltype(SiftOptions::rilling), Index, Index, Index>());
  module.def("sift", &sift_in_place, py::arg().noconvert(), py::arg(), py::arg(), py::arg());
  module.def("sift_rows", &sift_rows, py::arg().noconvert(), py::arg(), py::arg());
  module.def("eemd", &with_noise<eemd>, py::arg().noconvert(), py::arg(), py::arg(), py::arg(),
             py::arg());
  module.def("iceemdan", &with_noise<iceemdan>, py::arg().noconvert(), py::arg(), py::arg(),
             py::arg(), py::arg());
}

}  // namespace ee::bindings
