// The single sine that fits a stretch of signal best.
#pragma once

#include <vector>

namespace ee {

// x[n] ~ sine * sin(w n) + cosine * cos(w n)
struct Tone {
  double w, sine, cosine;
};

// Takes the highest peak of the spectrum between two frequencies, in radians per sample, and
// refines it by least squares.
Tone fit_tone(const std::vector<double>& x, double lowest, double highest);

}  // namespace ee
