// Compiled once per instruction set, with EE_ISA naming the namespace.
// A universal build also compiles the wide sets for ARM, where they are empty.
#if EE_VECTOR_BYTES == 16 || defined(__x86_64__)

#include "kernels/api.hpp"
#include "kernels/base/decode.hpp"
#include "kernels/base/operators.hpp"
#include "kernels/base/transpose.hpp"
#include "kernels/exact/multipole.hpp"
#include "kernels/stages/features.hpp"
#include "kernels/stages/fir.hpp"
#include "kernels/stages/recursive.hpp"
#include "kernels/stages/separation.hpp"
#include "kernels/stages/tracker.hpp"

namespace ee::EE_ISA {
namespace {

template <class T>
constexpr MultipoleKernels<T> kMultipole = {Multipole<T>::gather, Multipole<T>::merge,
                                            Multipole<T>::descend, Multipole<T>::interact,
                                            Multipole<T>::evaluate};

template <class T>
constexpr FlatKernels<T> kFlat = {products<T>, power<T>, derivative<T>, rung<T>,
                                  combine<T>,  copy<T>,  widen<T>,      first_non_finite<T>,
                                  within<T>,   sum<T>,   kMultipole<T>};

template <class T, class Stored>
constexpr TransposeKernels<T, Stored> kTranspose = {interleave<T, Stored>, deinterleave<T, Stored>};

template <class V>
constexpr RecursiveKernels kRecursive = {filter<V>, direct_form<V>, slide<V>, suffixes<V>,
                                         accumulate<V>};

template <class Stored>
constexpr DecodeKernels::Decoder kDecoder = {decode_row<Stored>, decode_frames<Stored>};

}  // namespace

extern const ConvolutionTable convolution_table;
extern const SiftKernels sift_table;

const Kernels table = {
    EE_ISA_NAME,
    EE_VECTOR_BYTES,
    kFlat<float>,
    kFlat<double>,
    kTranspose<float, float>,
    kTranspose<double, float>,
    kTranspose<double, double>,
    kRecursive<F64>,
    kRecursive<double>,
    {{kDecoder<std::int16_t>, kDecoder<std::uint16_t>, kDecoder<Int24>, kDecoder<std::int32_t>,
      kDecoder<float>, kDecoder<double>},
     subtract,
     subtract_from_lanes},
    {terms, track, separate, count_repeats, silence},
    {summarise, sort_half, median, zero_missing, dot, phase_step, add_term},
    &convolution_table,
    &sift_table,
};

}  // namespace ee::EE_ISA

#endif
