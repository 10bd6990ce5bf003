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

void process(Stream& stream, const py::handle& chunk, const py::array& out, Index planes,
             Index workers, bool interruptible) {
  const View from = signal_view(chunk);
  const View to = output_view(out, planes);
  Team team = interruptible ? interruptible_team(workers) : Team(workers);
  std::optional<py::gil_scoped_release> released;
  if (from.channels() * from.time.size >= kSamplesWorthReleasing) released.emplace();
  stream.process(from, to, team);
}

void flush(Stream& stream, const py::array& out, Index planes, Index workers) {
  const View to = output_view(out, planes);
  Team team(workers);
  const py::gil_scoped_release released;
  stream.flush(to, team);
}

// What `find` returns for these samples, as rows of start, stop and channel.
template <class Find>
Integers as_array(const View& in, const Find& find) {
  std::optional<py::gil_scoped_release> released;
  if (in.channels() * in.time.size >= kSamplesWorthReleasing) released.emplace();
  const std::vector<Stretch> found = find();
  released.reset();
  Integers rows({static_cast<Index>(found.size()), Index{3}});
  std::int64_t* next = rows.mutable_data();
  for (const Stretch& stretch : found) {
    for (const Index value : {stretch.start, stretch.stop, stretch.channel}) *next++ = value;
  }
  return rows;
}

Integers find_equal_stretches(const py::handle& x, Index shortest, bool only_zeros, Doubles& last,
                              Integers& repeats) {
  const View from = signal_view(x);
  if (shortest < 1 || last.size() != from.channels() || repeats.size() != last.size()) {
    throw std::invalid_argument("the state does not fit the channels");
  }
  double* values = last.mutable_data();
  std::int64_t* counts = repeats.mutable_data();
  return as_array(from,
                  [&] { return equal_stretches(from, shortest, only_zeros, values, counts); });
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

  module.def("equal_stretches", &find_equal_stretches, py::arg(), py::arg(), py::arg(),
             py::arg().noconvert(), py::arg().noconvert());
  module.def("stretches_beyond", [](const py::array& x, double limit, bool of_steps) {
    const View from = input_view(x);
    return as_array(from, [&] { return stretches_beyond(from, limit, of_steps); });
  });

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
