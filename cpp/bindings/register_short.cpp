// Calls so short that checking them in Python would take longer than computing them. Each takes
// only arguments that would pass every check, and returns None for any others, which Python
// then checks in full. The GIL stays held, which also guards what is kept between calls.
#include <array>
#include <complex>
#include <memory>
#include <tuple>
#include <type_traits>
#include <utility>

#include "bindings/bindings.hpp"
#include "engine/runner.hpp"
#include "engine/stream.hpp"
#include "exact/epochs.hpp"

namespace ee::bindings {
namespace {

constexpr Index kMostSamples = 1 << 14;
static_assert(kMostSamples <= kLongestPadded, "every short signal needs an epoch plan");
constexpr Index kMostRows = 256;  // beyond this a matrix may be warned of as transposed

bool is_short_array(py::handle x, Index most) {
  if (Py_TYPE(x.ptr()) != py::detail::npy_api::get().PyArray_Type_) return false;
  const auto array = py::reinterpret_borrow<py::array>(x);
  const char type = array.dtype().char_();
  return (type == 'd' || type == 'f') && array.dtype().byteorder() == '=' &&
         (array.ndim() == 1 || array.ndim() == 2) && array.size() > 0 && array.size() <= most;
}

bool is_integer(py::handle value, long low, long high) {
  if (PyLong_CheckExact(value.ptr()) == 0) return false;
  int overflow = 0;
  const long number = PyLong_AsLongAndOverflow(value.ptr(), &overflow);
  return overflow == 0 && low <= number && number <= high;
}

// A new array with the channels of `x`. Planes are a complex number's parts, or else a first axis.
template <class T>
std::pair<py::array, View> allocate(const py::array& x, Index samples, Index planes, bool complex) {
  std::array<Py_intptr_t, 3> shape{};
  Py_intptr_t* next = shape.data();
  if (planes > 1 && !complex) *next++ = planes;
  if (x.ndim() == 2) *next++ = x.shape(0);
  *next++ = samples;
  // NumPy's own call, since pybind11's constructor would allocate two vectors on the way.
  const auto& numpy = py::detail::npy_api::get();
  py::dtype type = complex ? py::dtype::of<std::complex<T>>() : py::dtype::of<T>();
  auto array = py::reinterpret_steal<py::array>(numpy.PyArray_NewFromDescr_(
      numpy.PyArray_Type_, type.release().ptr(), static_cast<int>(next - shape.data()),
      shape.data(), nullptr, nullptr, 0, nullptr));
  if (!array) throw py::error_already_set();
  const Index channels = x.ndim() == 2 ? x.shape(0) : 1;
  const Index item = array.itemsize();
  View view;
  view.data = static_cast<char*>(array.mutable_data());
  view.format = kFormatOf<T>;
  view.planes = {planes, complex ? item / 2 : channels * samples * item};
  if (channels > 1) view.channel_axes = {{channels, samples * item}};
  view.time = {samples, item};
  return {std::move(array), std::move(view)};
}

// What the operators on whole arrays share.
template <class Operator>
py::object call(Operator& self, py::handle x, py::handle axis, py::handle out, py::handle workers) {
  if (!out.is_none() || !is_integer(axis, -1, -1) || !is_short_array(x, kMostSamples) ||
      !(workers.is_none() || is_integer(workers, 1, kMostSamples))) {
    return py::none();
  }
  const auto array = py::reinterpret_borrow<py::array>(x);
  if (array.ndim() == 2 && (array.shape(0) > kMostRows || array.strides(0) < array.strides(1))) {
    return py::none();
  }
  return array.itemsize() == 4 ? self.template run<float>(array) : self.template run<double>(array);
}

class ShortRecipe {
 public:
  explicit ShortRecipe(Recipe recipe) : recipe_(std::move(recipe)) {
    if (recipe_.lanewise()) throw std::invalid_argument("the recipe must be one operator");
  }

  template <class T>
  py::object run(const py::array& x) {
    const View in = input_view(x);
    const auto [array, out] = allocate<T>(x, in.time.size, recipe_.planes(), recipe_.is_complex());
    auto& runner = std::get<std::unique_ptr<Runner<T>>>(runners_);
    if (!runner) runner = std::make_unique<Runner<T>>(recipe_, 1);
    Team team(1);
    for (Index channel = 0; channel < in.channels(); ++channel) {
      Destination<T> to = {Port<T>(out, {channel, 1, 1}), 0, 0, in.time.size};
      runner->chain().seek(0);
      runner->feed(Port<T>(in, {channel, 1, 1}), 0, in.time.size, to, team);
      runner->finish(to, team);
    }
    return array;
  }

 private:
  Recipe recipe_;
  std::tuple<std::unique_ptr<Runner<float>>, std::unique_ptr<Runner<double>>> runners_;
};

struct ShortExact {
  py::function plan_for;  // of the length, `wrap`, and whether in float32
  bool wrap, differentiate;
  Combine combine;

  template <class T>
  py::object run(const py::array& x) {
    const Index length = x.shape(x.ndim() - 1);
    const py::object plan = plan_for(length, wrap, std::is_same_v<T, float>);
    const bool complex = combine == Combine::quadrature;
    auto [array, out] = allocate<T>(x, length, complex ? 2 : 1, complex);
    Team team(1);
    if (!plan.cast<const EpochPlan<T>&>().apply(input_view(x), differentiate, out, combine, team)) {
      return py::none();
    }
    return std::move(array);
  }
};

struct ShortStep {
  py::object owner;  // of the stream
  Stream& stream;
  Index planes;
  bool complex, single;

  [[nodiscard]] py::object run(py::handle chunk) const {
    if (!is_short_array(chunk, kSamplesWorthReleasing)) return py::none();
    const auto x = py::reinterpret_borrow<py::array>(chunk);
    const View in = input_view(x);
    if (in.channels() != stream.channels() || (single && x.itemsize() != 4)) return py::none();
    const auto [array, out] =
        (single ? allocate<float> : allocate<double>)(x, stream.ready(in.time.size), planes,
                                                      complex);
    Team team(1);
    stream.process(in, out, team);
    return array;
  }
};

PyObject* step(PyObject* capsule, PyObject* chunk) {
  try {
    return static_cast<ShortStep*>(PyCapsule_GetPointer(capsule, nullptr))
        ->run(chunk)
        .release()
        .ptr();
  } catch (py::error_already_set& error) {
    error.restore();
  } catch (const std::bad_alloc&) {
    PyErr_NoMemory();
  } catch (const std::exception& error) {
    PyErr_SetString(PyExc_RuntimeError, error.what());
  }
  return nullptr;
}

// A plain function of one chunk, since pybind11's dispatch would be a tenth of such a call.
py::object short_step(const py::object& stream, Index planes, bool complex, bool single) {
  static PyMethodDef definition = {"step", step, METH_O, nullptr};
  const py::capsule state(new ShortStep{stream, stream.cast<Stream&>(), planes, complex, single},
                          [](void* held) { delete static_cast<ShortStep*>(held); });
  PyObject* function = PyCFunction_New(&definition, state.ptr());
  if (function == nullptr) throw py::error_already_set();
  return py::reinterpret_steal<py::object>(function);
}

}  // namespace

void register_short(py::module_& module) {
  py::class_<ShortRecipe>(module, "ShortRecipe")
      .def(py::init<Recipe>())
      .def("call", &call<ShortRecipe>);
  py::class_<ShortExact>(module, "ShortExact")
      .def(py::init<py::function, bool, bool, Combine>())
      .def("call", &call<ShortExact>);
  module.def("short_step", &short_step);
}

}  // namespace ee::bindings
