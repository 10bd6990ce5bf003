// The matrices of the multipole method, as Chebyshev series.
#pragma once

#include <functional>
#include <vector>

#include "kernels/api.hpp"

namespace ee {

// Adds to matrix[j * order + i] the coefficient of T_i(x) T_j(y) in f(x, y) on [-1, 1]^2.
void add_series(const std::function<double(double, double)>& f, Index order,
                std::vector<double>& matrix);

template <class T>
const MultipoleWeights<T>& multipole_weights();

}  // namespace ee
