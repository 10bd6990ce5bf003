#include "engine/dispatch.hpp"

#include <cstdlib>
#include <stdexcept>

namespace ee {
namespace {

const Kernels& choose() {
  const std::vector<const Kernels*> supported = supported_kernels();
  const char* wanted = std::getenv("EEGENERGY_SIMD");
  if (wanted == nullptr || *wanted == '\0') return *supported.back();
  std::string names;
  for (const Kernels* set : supported) {
    if (std::string(wanted) == set->name) return *set;
    names += (names.empty() ? "" : ", ") + std::string(set->name);
  }
  throw std::invalid_argument("EEGENERGY_SIMD must be one of " + names +
                              " on this processor, got '" + wanted + "'");
}

}  // namespace

std::vector<const Kernels*> supported_kernels() {
  std::vector<const Kernels*> sets = {&baseline::table};
#ifdef __x86_64__
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
    sets.push_back(&avx2::table);
#ifdef EE_EMULATE_AVX512
    sets.push_back(&avx512::table);
#else
    if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
        __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512bw")) {
      sets.push_back(&avx512::table);
    }
#endif
  }
#endif
  return sets;
}

const Kernels& kernels() {
  static const Kernels& chosen = choose();
  return chosen;
}

}  // namespace ee
