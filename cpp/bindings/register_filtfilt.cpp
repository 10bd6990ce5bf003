#include <stdexcept>
#include <vector>

#include "bindings/bindings.hpp"
#include "engine/runner.hpp"
#include "filtfilt/filtfilt.hpp"

namespace ee::bindings {
namespace {

struct Sections {
  Sos sos;
  Index settle;
};

template <class... Design>
void filter_both_ways(const py::array& head, const py::array& x, const py::array& tail,
                      const py::array& out, Index workers, const Design&... design) {
  const Extended signal = {input_view(head), input_view(x), input_view(tail)};
  const View to = output_view(out);
  for (const View* part : {&signal.head, &signal.x, &signal.tail}) {
    require_shape(*part, 1, to.channels(), part == &signal.x ? to.time.size : part->time.size);
  }
  if (x.size() == 0) return;
  Team team = interruptible_team(workers);
  std::optional<py::gil_scoped_release> released;
  if (x.size() >= kSamplesWorthReleasing) released.emplace();
  filtfilt(design..., signal, to, team);
}

}  // namespace

void register_filtfilt(py::module_& module) {
  using Values = std::vector<double>;
  py::class_<Sections>(module, "Sections")
      .def(py::init<Sos, Index>())
      .def("filtfilt", [](const Sections& self, const py::array& head, const py::array& x,
                          const py::array& tail, const py::array& out, Index workers) {
        filter_both_ways(head, x, tail, out, workers, self.sos, self.settle);
      });
  py::class_<DirectForm>(module, "DirectForm")
      .def(py::init([](const Values& b, const Values& a, const Values& rest) {
        if (rest.empty() || b.size() != rest.size() + 1 || a.size() != b.size()) {
          throw std::invalid_argument("b, a and the state do not have the same order");
        }
        return DirectForm{b, a, rest};
      }))
      .def("filtfilt", [](const DirectForm& self, const py::array& head, const py::array& x,
                          const py::array& tail, const py::array& out,
                          Index workers) { filter_both_ways(head, x, tail, out, workers, self); });
}

}  // namespace ee::bindings
