// Chooses the kernel set at run time.
#pragma once

#include <string>
#include <type_traits>
#include <vector>

#include "kernels/api.hpp"

namespace ee {

// The sets this processor can run, narrowest first.
std::vector<const Kernels*> supported_kernels();

// The widest supported set, or the one EEGENERGY_SIMD names. Throws if it names no supported set.
const Kernels& kernels();

template <class T>
const FlatKernels<T>& flat_kernels() {
  if constexpr (std::is_same_v<T, float>) {
    return kernels().f32;
  } else {
    return kernels().f64;
  }
}

template <class T, class Stored = T>
const TransposeKernels<T, Stored>& transposes() {
  if constexpr (std::is_same_v<T, float>) {
    return kernels().f32_f32;
  } else if constexpr (std::is_same_v<Stored, float>) {
    return kernels().f64_f32;
  } else {
    return kernels().f64_f64;
  }
}

template <class T>
Index vector_lanes() {
  return kernels().vector_bytes / static_cast<Index>(sizeof(T));
}

inline const RecursiveKernels& recursive_kernels(Index width) {
  return width == 1 ? kernels().recursive_alone : kernels().recursive;
}

}  // namespace ee
