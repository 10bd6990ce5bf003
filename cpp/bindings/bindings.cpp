#include "bindings/bindings.hpp"

#include <cstdint>
#include <stdexcept>

#include "base/samples.hpp"

namespace ee::bindings {
namespace {

Format format_of(const py::dtype& dtype) {
  const auto size = dtype.itemsize();
  if (dtype.kind() == 'f' && size == 4) return Format::f32;
  if (dtype.kind() == 'f' && size == 8) return Format::f64;
  const bool is_signed = dtype.kind() == 'i';
  if (is_signed || dtype.kind() == 'u' || dtype.kind() == 'b') {
    if (size == 1) return is_signed ? Format::i8 : Format::u8;
    if (size == 2) return is_signed ? Format::i16 : Format::u16;
    if (size == 4) return is_signed ? Format::i32 : Format::u32;
    if (size == 8) return is_signed ? Format::i64 : Format::u64;
  }
  throw py::type_error("the core takes float32, float64 and integer arrays");
}

}  // namespace

View input_view(const py::array& array, Index planes) {
  const Index first = planes > 1 ? 1 : 0;
  const Index last = array.ndim() - 1;
  if (last < first) throw std::invalid_argument("an array has too few dimensions");
  const auto axis = [&](Index i) { return Axis{array.shape(i), array.strides(i)}; };
  const py::dtype dtype = array.dtype();

  View view;
  view.data = static_cast<char*>(const_cast<void*>(array.data()));
  view.format = format_of(dtype);
  view.swapped = dtype.byteorder() == (PY_LITTLE_ENDIAN ? '>' : '<');
  view.aligned = (array.flags() & py::detail::npy_api::NPY_ARRAY_ALIGNED_) != 0;
  if (planes > 1) view.planes = axis(0);
  for (Index i = first; i < last; ++i) view.channel_axes.push_back(axis(i));
  view.time = axis(last);
  return view;
}

View output_view(const py::array& array, Index planes) {
  View view = input_view(array, planes);
  const bool is_float = view.format == Format::f32 || view.format == Format::f64;
  if (!array.writeable() || view.swapped || !is_float) {
    throw std::invalid_argument("an output must be writeable, native float32 or float64");
  }
  return view;
}

View signal_view(const py::handle& signal) {
  if (!py::isinstance<py::array>(signal)) return signal.cast<const Samples&>().view();
  return input_view(py::reinterpret_borrow<py::array>(signal));
}

Team interruptible_team(Index workers) {
  return Team(workers, [] {
    const py::gil_scoped_acquire gil;
    if (PyErr_CheckSignals() != 0) throw py::error_already_set();
  });
}

}  // namespace ee::bindings
