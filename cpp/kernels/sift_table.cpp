// Compiled once per instruction set, as table.cpp is.
#if EE_VECTOR_BYTES == 16 || defined(__x86_64__)

#include "kernels/sift/envelopes.hpp"
#include "kernels/sift/one_channel.hpp"
#include "kernels/sift/sift_api.hpp"

namespace ee::EE_ISA {

extern const SiftKernels sift_table = {add_envelopes, evaluate, both_envelopes, subtract_mean,
                                       count_above};

}  // namespace ee::EE_ISA

#endif
