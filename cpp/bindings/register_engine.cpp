#include <optional>
#include <stdexcept>
#include <string>
#include <vector>

#include "base/dispatch.hpp"
#include "base/scan.hpp"
#include "bindings/bindings.hpp"
#include "engine/apply.hpp"
#include "engine/stream.hpp"

namespace ee::bindings {
namespace {

void process(Stream& stream, const py::array& chunk, const py::array& out, Index planes,
             Index workers, bool interruptible, const Calibration& calibration) {
  const View from = calibrated_view(chunk, calibration);
  const View to = output_view(out, planes);
  Team team = interruptible ? interruptible_team(workers) : Team(workers);
  std::optional<py::gil_scoped_release> released;
  if (chunk.size() >= kSamplesWorthReleasing) released.emplace();
  stream.process(from, to, team);
}

void flush(Stream& stream, const py::array& out, Index planes, Index workers) {
  const View to = output_view(out, planes);
  Team team(workers);
  const py::gil_scoped_release released;
  stream.flush(to, team);
}

}  // namespace

void register_engine(py::module_& module) {
  module.def("simd", [] { return std::string(kernels().name); });
  module.def("supported_simd", [] {
    std::vector<std::string> names;
    for (const Kernels* set : supported_kernels()) names.emplace_back(set->name);
    return names;
  });

  module.def("apply", [](const Recipe& recipe, const py::array& x, const py::array& out,
                         Index workers, bool fresh) {
    const View from = input_view(x, recipe.input_planes());
    View to = output_view(out, recipe.planes());
    to.fresh = fresh;
    Team team = interruptible_team(workers);
    const py::gil_scoped_release released;
    apply(recipe, from, to, team);
  });

  module.def("all_within", [](const py::array& x, double limit, Index workers) {
    const View from = input_view(x);
    Team team = interruptible_team(workers);
    const py::gil_scoped_release released;
    return all_within(from, limit, team);
  });

  module.def(
      "equal_stretches",
      [](const py::array& x, Index shortest, py::array_t<double, py::array::c_style>& last,
         py::array_t<std::int64_t, py::array::c_style>& repeats) {
        const View from = input_view(x);
        if (shortest < 1 || last.size() != from.channels() || repeats.size() != last.size()) {
          throw std::invalid_argument("the state does not fit the channels");
        }
        return equal_stretches(from, shortest, last.mutable_data(), repeats.mutable_data());
      },
      py::arg(), py::arg(), py::arg().noconvert(), py::arg().noconvert());

  py::class_<Stream>(module, "Stream")
      .def(py::init(&Stream::create))
      .def_property_readonly("delay", &Stream::delay)
      .def_property_readonly("seen", &Stream::seen)
      .def("ready", &Stream::ready)
      .def("ready_after", &Stream::ready_after)
      .def("held", &Stream::held)
      .def("process", &process)
      .def("flush", &flush)
      .def("reset", &Stream::reset)
      .def("save",
           [](Stream& stream) {
             const std::vector<double> state = stream.save();
             return py::array_t<double>(static_cast<Index>(state.size()), state.data());
           })
      .def("restore",
           [](Stream& stream, Index seen, const py::array_t<double, py::array::c_style>& state) {
             stream.restore(seen, state.data(), state.size());
           });
}

}  // namespace ee::bindings
