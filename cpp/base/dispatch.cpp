#include "base/dispatch.hpp"

#include <cstdlib>
#include <stdexcept>

#ifdef __x86_64__
#include <cpuid.h>
#endif

namespace ee {
namespace {

#ifdef __x86_64__
// The processor is asked directly: __builtin_cpu_supports needs a runtime that clang-cl lacks.
struct Features {
  unsigned basic, extended;  // bits of ECX in leaf 1 of CPUID, and of EBX in leaf 7
  unsigned registers;        // those that the system saves, as bits of XCR0
};
constexpr Features kAvx2 = {bit_OSXSAVE | bit_AVX | bit_FMA, bit_AVX2, 0x06};
[[maybe_unused]] constexpr Features kAvx512 = {
    bit_OSXSAVE, bit_AVX512F | bit_AVX512DQ | bit_AVX512VL | bit_AVX512BW, 0xE6};

bool has(const Features& needed) {
  unsigned a = 0, b = 0, c = 0, d = 0;  // NOLINT(*-isolate-declaration)
  if (__get_cpuid(1, &a, &b, &c, &d) == 0 || (c & needed.basic) != needed.basic) return false;
  if (__get_cpuid_count(7, 0, &a, &b, &c, &d) == 0) return false;
  asm volatile("xgetbv" : "=a"(a), "=d"(d) : "c"(0));
  return (b & needed.extended) == needed.extended && (a & needed.registers) == needed.registers;
}
#endif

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
  if (has(kAvx2)) sets.push_back(&avx2::table);
#ifdef EE_EMULATE_AVX512
  if (has(kAvx2)) sets.push_back(&avx512::table);
#else
  if (has(kAvx2) && has(kAvx512)) sets.push_back(&avx512::table);
#endif
#endif
  return sets;
}

const Kernels& kernels() {
  static const Kernels& chosen = choose();
  return chosen;
}

}  // namespace ee
