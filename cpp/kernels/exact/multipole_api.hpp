// The kernels of the exact Hilbert transform. Plain data only, as in api.hpp.
//
// H[x][n] is the sum of 2 x[k] / (pi (n - k)) over odd n - k. So even samples give the odd outputs
// and odd samples the even ones, each as a sum of u / (pi t) from points at k + 1/2 to targets at
// whole numbers. A row of samples takes two neighbouring lanes, one for each parity, and all arrays
// here are arrays of vectors.
//
// A box of points is summed up by its moments, the sums of u T_j over it, with T_j the Chebyshev
// polynomials on the box. Its field is what distant boxes add within it, as Chebyshev coefficients
// times its width; that makes the matrices the same at every level.
#pragma once

#include <cstddef>
#include <cstdint>

namespace ee {

enum class Combine : std::uint8_t;

// Matrices are stored [from][to].
template <class T>
struct MultipoleWeights {
  static constexpr int kOrder = sizeof(T) == 8 ? 16 : 8;  // moments of a box
  static constexpr int kLeaf = 2 * kOrder;                // points in the smallest box
  static constexpr int kTerms = 3 * kLeaf / 2 + kOrder / 2;

  T gather[kLeaf / 2][kOrder];  // from the points right of a leaf's centre
  T merge[kOrder][kOrder];      // from the right child's moments
  T split[kOrder][kOrder];      // to the right child's field
  T two_apart[kOrder][kOrder];  // from a box on the left
  T three_apart[kOrder][kOrder];
  // To the even and odd parts of the targets right of a leaf's centre: from mirrored points of the
  // leaf and its neighbours, and then from its field.
  T even[kTerms][kLeaf / 2 + 1];
  T odd[kTerms][kLeaf / 2 + 1];
};

// A shift by an odd number of samples takes points to the other lane.
enum class Crossing : std::uint8_t { none, even_to_odd, odd_to_even };

// Leaves come in pairs.
template <class T>
struct MultipoleKernels {
  using Size = std::ptrdiff_t;
  using Weights = MultipoleWeights<T>;
  // Rows to points and the leaves' moments. A row whose bit is set in `raw` is differentiated.
  void (*gather)(const Weights& weights, const T* const* rows, unsigned raw, Size leaves, T* points,
                 T* moments);
  void (*merge)(const Weights& weights, const T* children, Size count, T* parents);
  // The fields of the children of `count` parents. Reads two boxes beyond each end of `moments`.
  void (*descend)(const Weights& weights, const T* parents, const T* moments, Size count,
                  T* fields);
  void (*interact)(const T* matrix, Crossing crossing, const T* moments, T* field);
  // Reads a leaf beyond each end of `points`. Combine::quadrature writes complex numbers.
  // `later` are the rows that gather() will read next.
  void (*evaluate)(const Weights& weights, const T* points, const T* fields, Size leaves,
                   Combine combine, T* const* rows, const T* const* later);
};

}  // namespace ee
