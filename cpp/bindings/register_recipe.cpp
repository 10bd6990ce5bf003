#include "bindings/bindings.hpp"
#include "core/recipe.hpp"

namespace ee::bindings {

void register_recipe(py::module_& module) {
  py::enum_<Combine>(module, "Combine")
      .value("quadrature", Combine::quadrature)
      .value("energy", Combine::energy)
      .value("magnitude", Combine::magnitude);

  py::class_<FirSpec>(module, "FirSpec").def(py::init<decltype(FirSpec::rungs), Index, Index>());

  py::class_<Recipe>(module, "Recipe")
      .def(py::init<Index>(), py::arg("input_planes") = 1)
      .def("nleo", &Recipe::nleo)
      .def("power", &Recipe::power)
      .def("edo", &Recipe::edo)
      .def("analytic", &Recipe::analytic)
      .def("filter", &Recipe::filter)
      .def("filter_backward", &Recipe::filter_backward)
      .def("mean", &Recipe::mean)
      .def("subtract_baseline", &Recipe::subtract_baseline)
      .def("average_down", &Recipe::average_down);
}

}  // namespace ee::bindings
