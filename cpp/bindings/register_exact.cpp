#include <stdexcept>
#include <utility>
#include <vector>

#include "bindings/bindings.hpp"
#include "engine/runner.hpp"
#include "exact/epochs.hpp"
#include "exact/transform.hpp"

namespace ee::bindings {
namespace {

using Pieces = std::vector<std::pair<py::array, Index>>;  // each with its first sample's number

Signal signal_of(const Pieces& pieces, bool differentiate, Index length) {
  Signal signal = {{}, differentiate};
  for (const auto& [array, origin] : pieces) {
    signal.pieces.push_back({input_view(array), origin});
    const View& view = signal.pieces.back().view;
    if (view.channels() != signal.channels() || origin < 0 || origin + view.time.size > length) {
      throw std::invalid_argument("a piece does not fit the recording");
    }
  }
  return signal;
}

Output output_of(const py::array& out, Index origin, Combine combine, Index channels, Index count) {
  const Index planes = combine == Combine::quadrature ? 2 : 1;
  Output output = {output_view(out, planes), origin, combine};
  require_shape(output.view, planes, channels, count);
  return output;
}

template <class T>
void register_plan(py::module_& module, const char* name) {
  using Entries = py::array_t<T, py::array::c_style>;  // (channel, slot, entry)
  py::class_<Plan<T>>(module, name)
      .def(py::init<Index, bool>())
      .def_readonly("tile", &Plan<T>::tile)
      .def_readonly("tiles", &Plan<T>::tiles)
      .def_property_readonly("slots", &Plan<T>::slots)
      .def("apply",
           [](const Plan<T>& plan, const py::array& x, bool differentiate, Combine combine,
              const py::array& out, Index workers) {
             const Signal signal = signal_of({{x, 0}}, differentiate, plan.length);
             const Output output = output_of(out, 0, combine, signal.channels(), plan.length);
             Team team = interruptible_team(workers);
             const py::gil_scoped_release released;
             return Exact<T>::apply(plan, signal, output, team);
           })
      .def("summarise",
           [](const Plan<T>& plan, const Pieces& pieces, bool differentiate, Index begin, Index end,
              Index workers) {
             const Signal signal = signal_of(pieces, differentiate, plan.length);
             Entries moments({signal.channels(), end - begin, Table<T>::kEntry});
             const Table<T> table = {moments.mutable_data(), 0, begin, end - begin};
             Team team = interruptible_team(workers);
             if (moments.size() > 0) {
               const py::gil_scoped_release released;
               Exact<T>::summarise(plan, signal, table, team);
             }
             return moments;
           })
      .def(
          "spread",
          [](const Plan<T>& plan, Entries& entries) {
            if (entries.shape(1) != plan.slots()) throw std::invalid_argument("slots are missing");
            Exact<T>::spread(plan, {entries.mutable_data(), 0, 0, plan.slots()}, entries.shape(0));
          },
          py::arg().noconvert())
      .def("evaluate",
           [](const Plan<T>& plan, const Pieces& pieces, bool differentiate, Index begin,
              Entries& fields, Combine combine, const py::array& out, Index workers) {
             const Signal signal = signal_of(pieces, differentiate, plan.length);
             const Table<T> table = {const_cast<T*>(fields.data()), 0, begin, fields.shape(1)};
             const Index origin = begin * plan.tile;
             const Index count = std::min(table.slots * plan.tile, plan.length - origin);
             const Output output = output_of(out, origin, combine, fields.shape(0), count);
             Team team = interruptible_team(workers);
             const py::gil_scoped_release released;
             if (signal.channels() > 0) Exact<T>::evaluate(plan, signal, table, output, team);
           });
}

template <class T>
void register_epoch_plan(py::module_& module, const char* name) {
  py::class_<EpochPlan<T>>(module, name)
      .def("apply", [](const EpochPlan<T>& plan, const py::array& x, bool differentiate,
                       Combine combine, const py::array& out, Index workers) {
        const View in = input_view(x);
        require_shape(in, 1, in.channels(), plan.length());
        const Output output = output_of(out, 0, combine, in.channels(), plan.length());
        Team team = interruptible_team(workers);
        const py::gil_scoped_release released;
        return plan.apply(in, differentiate, output.view, combine, team);
      });
}

py::object epoch_plan(Index length, bool wrap, bool single) {
  const std::optional<EpochLayout> layout = epoch_layout(length, wrap);
  if (!layout) return py::none();
  if (single) return py::cast(EpochPlan<float>(length, wrap, *layout));
  return py::cast(EpochPlan<double>(length, wrap, *layout));
}

}  // namespace

void register_exact(py::module_& module) {
  register_plan<float>(module, "SinglePlan");
  register_plan<double>(module, "Plan");
  register_epoch_plan<float>(module, "SingleEpochPlan");
  register_epoch_plan<double>(module, "EpochPlan");
  module.def("epoch_plan", &epoch_plan);
  module.attr("LONGEST_EPOCH") = kLongestEpoch;
}

}  // namespace ee::bindings
