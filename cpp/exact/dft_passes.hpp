// The passes before and after the FFTs of the exact path. Rows are float32 or float64, contiguous,
// and belong to the channels of the caller's array from `first` on.
#pragma once

#include <optional>
#include <utility>

#include "engine/view.hpp"

namespace ee {

// Fills the start of each row with its channel, or that channel's circular central difference.
// Stops at the first sample that is not finite, and returns its channel and index.
std::optional<std::pair<Index, Index>> dft_prepare(const View& in, Index first, bool differentiate,
                                                   const View& rows);

// Combines the signal with its quadrature. Combine::quadrature writes both, as two planes.
void dft_finish(const View& signal, const View& quadrature, Combine combine, bool zero_ends,
                const View& out, Index first);

}  // namespace ee
