#include "bindings/bindings.hpp"

PYBIND11_MODULE(_core, module) {
  module.doc() = "The private C++ core of eegenergy. The Python layer checks its arguments.";
  ee::bindings::register_recipe(module);
  ee::bindings::register_engine(module);
  ee::bindings::register_exact(module);
  ee::bindings::register_bank(module);
  ee::bindings::register_spectrum(module);
  ee::bindings::register_filtfilt(module);
  ee::bindings::register_short(module);
  ee::bindings::register_sift(module);
  ee::bindings::register_samples(module);
  ee::bindings::register_text(module);
}
