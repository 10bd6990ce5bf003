#include "exact/chebyshev.hpp"

#include <array>
#include <cmath>
#include <cstddef>

namespace ee {
namespace {

constexpr std::size_t kNodes = 18;  // two more than the highest order, against aliasing
using Square = std::array<std::array<double, kNodes>, kNodes>;

double chebyshev(int degree, double x) {
  double before = x;  // T_-1
  double now = 1;
  for (int k = 0; k < degree; ++k) {
    const double next = 2 * x * now - before;
    before = now;
    now = next;
  }
  return now;
}

// [node][degree]: from values at the nodes to coefficients. Degree 1 holds the nodes themselves.
const Square& analysis() {
  static const Square table = [] {
    Square made{};
    for (std::size_t k = 0; k < kNodes; ++k) {
      for (std::size_t i = 0; i < kNodes; ++i) {
        const auto turns = static_cast<double>(i * (2 * k + 1) % (4 * kNodes));
        made[k][i] = i == 0 ? 0.5 : std::cos(kPi * turns / (2 * kNodes));
      }
    }
    return made;
  }();
  return table;
}

template <class T>
void fill_between_boxes(MultipoleWeights<T>& m) {
  constexpr Index p = MultipoleWeights<T>::kOrder;
  const auto apart = [](double widths, T(*to)[p]) {
    std::vector<double> matrix;
    add_series([=](double x, double y) { return 1 / (kPi * (widths + (x - y) / 2)); }, p, matrix);
    for (Index k = 0; k < p * p; ++k) {
      to[k / p][k % p] = static_cast<T>(matrix[static_cast<std::size_t>(k)]);
    }
  };
  apart(2, m.two_apart);
  apart(3, m.three_apart);

  // c[i] is T_i((y + 1) / 2) as a series in y, by T_i = (y + 1) T_i-1 - T_i-2.
  double c[p][p + 1] = {{1}, {0.5, 0.5}};
  for (Index i = 2; i < p; ++i) {
    for (Index j = 0; j < i; ++j) {
      c[i][j] += c[i - 1][j] - c[i - 2][j];
      c[i][j + 1] += c[i - 1][j] / 2;
      c[i][j == 0 ? 1 : j - 1] += c[i - 1][j] / 2;
    }
  }
  for (Index i = 0; i < p; ++i) {
    for (Index j = 0; j < p; ++j) {
      m.merge[j][i] = static_cast<T>(c[i][j]);
      m.split[i][j] = static_cast<T>(c[i][j] / 2);
    }
  }
}

template <class T>
void fill_within_leaves(MultipoleWeights<T>& m) {
  constexpr int p = MultipoleWeights<T>::kOrder;
  constexpr int s = MultipoleWeights<T>::kLeaf;
  for (int b = 0; b < s / 2; ++b) {
    for (int j = 0; j < p; ++j) m.gather[b][j] = static_cast<T>(chebyshev(j, (2.0 * b + 1) / s));
  }
  // u(b) / (a - b) + u(-b) / (a + b) = (a (u(b) + u(-b)) + b (u(b) - u(-b))) / (a^2 - b^2)
  for (int a = 0; a <= s / 2; ++a) {
    for (int k = 0; k < 3 * s / 2; ++k) {
      const double b = k + 0.5;
      m.even[k][a] = static_cast<T>(b / (kPi * (a * a - b * b)));
      m.odd[k][a] = static_cast<T>(a / (kPi * (a * a - b * b)));
    }
    for (int j = 0; j < p; ++j) {
      (j % 2 == 0 ? m.even : m.odd)[3 * s / 2 + j / 2][a] =
          static_cast<T>(chebyshev(j, 2.0 * a / s) / s);
    }
  }
}

}  // namespace

void add_series(const std::function<double(double, double)>& f, Index order,
                std::vector<double>& matrix) {
  const auto p = static_cast<std::size_t>(order);
  const Square& basis = analysis();
  matrix.resize(p * p);
  for (const auto& at_y : basis) {
    std::array<double, kNodes> in_x{};
    for (const auto& at_x : basis) {
      const double value = f(at_x[1], at_y[1]) * (4.0 / (kNodes * kNodes));
      for (std::size_t i = 0; i < kNodes; ++i) in_x[i] += value * at_x[i];
    }
    for (std::size_t j = 0; j < p; ++j) {
      for (std::size_t i = 0; i < p; ++i) matrix[j * p + i] += at_y[j] * in_x[i];
    }
  }
}

template <class T>
const MultipoleWeights<T>& multipole_weights() {
  static const MultipoleWeights<T> weights = [] {
    MultipoleWeights<T> made{};
    fill_between_boxes(made);
    fill_within_leaves(made);
    return made;
  }();
  return weights;
}

template const MultipoleWeights<float>& multipole_weights();
template const MultipoleWeights<double>& multipole_weights();

}  // namespace ee
