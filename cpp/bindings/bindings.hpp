// What the register_*.cpp files share.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <cstdint>

#include "base/parallel.hpp"
#include "base/view.hpp"

namespace ee::bindings {

namespace py = pybind11;

using Integers = py::array_t<std::int64_t, py::array::c_style>;
using Doubles = py::array_t<double, py::array::c_style>;

// A live chunk takes microseconds. Letting go of the GIL could cost it a 5 ms wait to get it back.
constexpr Index kSamplesWorthReleasing = 4096;

// Time is the last axis. With more than one plane, planes are the first.
View input_view(const py::array& array, Index planes = 1);
View output_view(const py::array& array, Index planes = 1);

// An array, or a `Samples`.
View signal_view(const py::handle& signal);

// A team that stops when a Python signal handler raises. Construct it on the calling thread.
Team interruptible_team(Index workers);

void register_recipe(py::module_& module);
void register_engine(py::module_& module);
void register_sift(py::module_& module);
void register_exact(py::module_& module);
void register_bank(py::module_& module);
void register_spectrum(py::module_& module);
void register_filtfilt(py::module_& module);
void register_short(py::module_& module);
void register_samples(py::module_& module);
void register_text(py::module_& module);

}  // namespace ee::bindings
