#include "stages/tone_fit.hpp"

#include <algorithm>
#include <cmath>
#include <complex>
#include <cstddef>

#include "kernels/api.hpp"

namespace ee {
namespace {

using Complex = std::complex<double>;
constexpr double kTwoPi = 2 * kPi;
constexpr int kRefinements = 20;  // narrows two bins to 1e-4 of one

// Radix 2, by decimation in frequency: the bins come out in bit-reversed order.
void fft(std::vector<Complex>& z) {
  for (std::size_t half = z.size() / 2; half > 0; half /= 2) {
    const Complex turn = std::polar(1.0, -kTwoPi / static_cast<double>(2 * half));
    Complex twiddle = 1;
    for (std::size_t k = 0; k < half; ++k, twiddle *= turn) {
      for (std::size_t i = k; i < z.size(); i += 2 * half) {
        const Complex difference = z[i] - z[i + half];
        z[i] += z[i + half];
        z[i + half] = difference * twiddle;
      }
    }
  }
}

std::size_t reversed(std::size_t bin, std::size_t size) {
  std::size_t result = 0;
  for (; size > 1; size /= 2, bin /= 2) result = 2 * result + bin % 2;
  return result;
}

struct Fit {
  Tone tone;
  double explained;  // the sum of squares that the tone accounts for
};

Fit least_squares(const std::vector<double>& x, double w) {
  const double turn_cos = std::cos(w);
  const double turn_sin = std::sin(w);
  double c = 1;
  double s = 0;
  double xs = 0;
  double xc = 0;
  double ss = 0;
  double sc = 0;
  for (const double value : x) {
    xs += value * s;
    xc += value * c;
    ss += s * s;
    sc += s * c;
    const double next = c * turn_cos - s * turn_sin;
    s = s * turn_cos + c * turn_sin;
    c = next;
  }
  const double cc = static_cast<double>(x.size()) - ss;
  const double determinant = ss * cc - sc * sc;
  const Tone tone = {w, (xs * cc - xc * sc) / determinant, (xc * ss - xs * sc) / determinant};
  return {tone, tone.sine * xs + tone.cosine * xc};
}

}  // namespace

Tone fit_tone(const std::vector<double>& x, double lowest, double highest) {
  std::size_t size = 2;
  while (size < 2 * x.size()) size *= 2;
  std::vector<Complex> spectrum(size);
  std::copy(x.begin(), x.end(), spectrum.begin());
  fft(spectrum);

  const double spacing = kTwoPi / static_cast<double>(size);
  const auto height = [&](std::size_t bin) { return std::norm(spectrum[reversed(bin, size)]); };
  auto peak = static_cast<std::size_t>(std::lround(lowest / spacing));
  for (std::size_t bin = peak; static_cast<double>(bin) * spacing <= highest; ++bin) {
    if (height(bin) > height(peak)) peak = bin;
  }

  // Golden-section search between the peak's neighbours.
  constexpr double kGolden = 0.61803398874989485;
  double low = std::max(lowest, (static_cast<double>(peak) - 1) * spacing);
  double high = std::min(highest, (static_cast<double>(peak) + 1) * spacing);
  Fit left = least_squares(x, high - kGolden * (high - low));
  Fit right = least_squares(x, low + kGolden * (high - low));
  for (int i = 0; i < kRefinements; ++i) {
    if (left.explained > right.explained) {
      high = right.tone.w;
      right = left;
      left = least_squares(x, high - kGolden * (high - low));
    } else {
      low = left.tone.w;
      left = right;
      right = least_squares(x, low + kGolden * (high - low));
    }
  }
  return left.tone;
}

}  // namespace ee
