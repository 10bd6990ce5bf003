#include "bindings/bindings.hpp"
#include "exact/dft_passes.hpp"

namespace ee::bindings {

void register_dft(py::module_& module) {
  module.def("dft_prepare",
             [](const py::array& x, Index first, bool differentiate, const py::array& rows) {
               const View from = input_view(x);
               const View to = output_view(rows);
               const py::gil_scoped_release released;
               return dft_prepare(from, first, differentiate, to);
             });

  module.def("dft_finish", [](const py::array& signal, const py::array& quadrature, Combine combine,
                              bool zero_ends, const py::array& out, Index first) {
    const View s = input_view(signal);
    const View h = input_view(quadrature);
    const View to = output_view(out, combine == Combine::quadrature ? 2 : 1);
    const py::gil_scoped_release released;
    dft_finish(s, h, combine, zero_ends, to, first);
  });
}

}  // namespace ee::bindings
