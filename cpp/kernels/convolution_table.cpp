// Compiled once per instruction set, as table.cpp is.
#if EE_VECTOR_BYTES == 16 || defined(__x86_64__)

#include "kernels/api.hpp"
#include "kernels/bank/bank.hpp"
#include "kernels/base/butterflies.hpp"
#include "kernels/exact/epochs.hpp"
#include "kernels/spectrum/spectrum.hpp"

namespace ee::EE_ISA {
namespace {

template <class T>
constexpr ConvolutionKernels<T> kConvolution = {
    butterflies<false, T>, butterflies<true, T>, multiply<T>,
    Epochs<T>::gather,     Epochs<T>::scatter,   {filter_band<T>, emit_rows<T>, emit_frames<T>}};

}  // namespace

extern const ConvolutionTable convolution_table = {
    kConvolution<float>, kConvolution<double>, difference, {taper_rows, taper_frames, add_power}};

}  // namespace ee::EE_ISA

#endif
