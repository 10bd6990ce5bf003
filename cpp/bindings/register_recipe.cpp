#include "bindings/bindings.hpp"
#include "engine/recipe.hpp"

namespace ee::bindings {

void register_recipe(py::module_& module) {
  py::enum_<Combine>(module, "Combine")
      .value("quadrature", Combine::quadrature)
      .value("energy", Combine::energy)
      .value("magnitude", Combine::magnitude);

  py::enum_<Method>(module, "Method")
      .value("teo", Method::teo)
      .value("desa1", Method::desa1)
      .value("desa2", Method::desa2)
      .value("hilbert", Method::hilbert)
      .value("anc", Method::anc)
      .value("hybrid", Method::hybrid);

  py::class_<Tracking>(module, "Tracking").def(py::init<bool, double, double, double>());
  py::class_<Separation>(module, "Separation").def(py::init<Method, double, double, double>());
  py::class_<FirSpec>(module, "FirSpec").def(py::init<decltype(FirSpec::rungs), Index, Index>());

  py::enum_<Summary>(module, "Summary")
      .value("median", Summary::median)
      .value("higuchi", Summary::higuchi)
      .value("straightness", Summary::straightness)
      .value("power_ratio", Summary::power_ratio);
  py::class_<Resampling>(module, "Resampling")
      .def(py::init<Index, Index, Index, Index, std::vector<double>>());

  module.def("backward_span", [](Index settle) { return BackwardStage::span_for(settle, false); });

  py::class_<Recipe>(module, "Recipe")
      .def(py::init<Index>(), py::arg("input_planes") = 1)
      .def_property_readonly("planes", &Recipe::planes)
      .def_property_readonly("is_complex", &Recipe::is_complex)
      .def_property_readonly("state", &Recipe::state)
      .def_property_readonly("reach", &Recipe::reach)
      .def("nleo", &Recipe::nleo)
      .def("power", &Recipe::power)
      .def("scale", &Recipe::scale)
      .def("edo", &Recipe::edo)
      .def("analytic", &Recipe::analytic, py::arg(), py::arg(), py::arg("real") = py::none())
      .def("filter", &Recipe::filter)
      .def("filter_backward", &Recipe::filter_backward, py::arg(), py::arg(),
           py::arg("prompt") = false)
      .def("mean", &Recipe::mean)
      .def("subtract_baseline", &Recipe::subtract_baseline)
      .def("average_down", &Recipe::average_down)
      .def("zero_missing", &Recipe::zero_missing)
      .def("resample", &Recipe::resample)
      .def("phase_step", &Recipe::phase_step)
      .def("windowed", &Recipe::windowed)
      .def("decide", &Recipe::decide)
      .def("terms", &Recipe::terms)
      .def("track", &Recipe::track)
      .def("separate", &Recipe::separate)
      .def("mute_silence", &Recipe::mute_silence);
}

}  // namespace ee::bindings
