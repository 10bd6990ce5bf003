// Energy separation (Maragos, Kaiser and Quatieri 1993) and its kin. See amfm_api.hpp.
#pragma once

#include "kernels/base/simd.hpp"
#include "kernels/base/vmath.hpp"

namespace ee::EE_ISA {

inline F64 psi(F64 before, F64 now, F64 after) { return now * now - before * after; }

constexpr Index terms_per_frame(Method method) {
  return method == Method::desa2 || method == Method::hilbert ? 3 : 2;
}

template <Method M>
void terms_of(const double* in, Index frames, double* out) {
  for (Index t = 0; t < frames; ++t, out += terms_per_frame(M) * kLanes) {
    if constexpr (M == Method::hilbert) {
      const auto re = [=](Index k) { return load<F64>(in + 2 * (t + k) * kLanes); };
      const auto im = [=](Index k) { return load<F64>(in + (2 * (t + k) + 1) * kLanes); };
      store(out, sqrt(re(0) * re(0) + im(0) * im(0)));
      store(out + kLanes, re(0) * (re(1) + re(-1)) + im(0) * (im(1) + im(-1)));
      store(out + 2 * kLanes, re(0) * (im(1) - im(-1)) - im(0) * (re(1) - re(-1)));
    } else {
      const auto x = [=](Index k) { return load<F64>(in + (t + k) * kLanes); };
      const auto y = [=](Index k) { return x(k) - x(k - 1); };
      const auto d = [=](Index k) { return (x(k + 1) - x(k - 1)) * 0.5; };
      store(out, psi(x(-1), x(0), x(1)));
      if constexpr (M == Method::desa1) {
        store(out + kLanes, (psi(y(-1), y(0), y(1)) + psi(y(0), y(1), y(2))) * 0.25);
      } else {
        store(out + kLanes, psi(d(-1), d(0), d(1)));
      }
      if constexpr (M == Method::desa2) {
        store(out + 2 * kLanes, x(0) * (x(1) + x(-1)) + d(0) * (d(1) + d(-1)));
      }
    }
  }
}

inline void terms(Method method, const double* x, Index frames, double* out) {
  constexpr decltype(&terms_of<Method::teo>) by_method[] = {
      terms_of<Method::teo>, terms_of<Method::desa1>, terms_of<Method::desa2>,
      terms_of<Method::hilbert>};
  by_method[static_cast<int>(method)](x, frames, out);
}

template <Method M>
void separate_as(const Separation s, const double* in, Index frames, double* out) {
  for (Index t = 0; t < frames; ++t, in += terms_per_frame(M) * kLanes, out += 2 * kLanes) {
    const F64 a = load<F64>(in);
    const F64 b = load<F64>(in + kLanes);
    F64 amplitude = a;
    F64 w{};
    if constexpr (M == Method::teo) {  // takes sin w for w
      amplitude = a / sqrt(b);
      w = sqrt(b / a);
    } else if constexpr (M == Method::desa1) {  // b / a = 1 - cos w
      const F64 sine = sqrt(b * (2 * a - b));   // times a
      amplitude = a * sqrt(a) / sine;
      w = angle(sine, a - b);
    } else if constexpr (M == Method::desa2) {  // b / a = sin^2 w
      const F64 excess = a - b;                 // below 0 by rounding alone for a tone at fs / 4
      const F64 cosine = sqrt(excess > -1e-9 * a ? max(excess, F64{}) : excess);
      amplitude = a / sqrt(b);
      w = angle(sqrt(b), load<F64>(in + 2 * kLanes) < 0 ? -cosine : cosine);
    } else if constexpr (M == Method::hilbert) {
      const F64 imaginary = load<F64>(in + 2 * kLanes);
      w = imaginary >= 0 ? angle(imaginary, b) : all(kNaN);
    } else {
      const F64 sine = sqrt((1 - b) * (1 + b));
      if constexpr (M == Method::hybrid) amplitude = sqrt(a) / sine;
      w = angle(sine, b);
    }
    Mask defined = (w > s.lowest) & (w < s.highest);
    if constexpr (M == Method::teo || M == Method::desa1 || M == Method::desa2) defined &= a > 0;
    if constexpr (M != Method::hilbert && M != Method::anc) {
      amplitude = defined ? amplitude : all(kNaN);
    }
    store(out, amplitude);
    store(out + kLanes, defined ? w * s.hertz_per_radian : all(kNaN));
  }
}

inline void separate(const Separation& separation, const double* in, Index frames, double* out) {
  constexpr decltype(&separate_as<Method::teo>) by_method[] = {
      separate_as<Method::teo>,     separate_as<Method::desa1>, separate_as<Method::desa2>,
      separate_as<Method::hilbert>, separate_as<Method::anc>,   separate_as<Method::hybrid>};
  by_method[static_cast<int>(separation.method)](separation, in, frames, out);
}

inline void count_repeats(double* state, const double* x, Index frames, double* out) {
  F64 last = load<F64>(state);
  F64 repeats = load<F64>(state + kLanes);
  for (Index i = 0; i < frames * kLanes; i += kLanes) {
    const F64 now = load<F64>(x + i);
    repeats = now == last ? repeats + 1 : F64{};
    last = now;
    store(out + i, repeats);
  }
  store(state, last);
  store(state + kLanes, repeats);
}

inline void silence(const double* repeats, double limit, Index frames, Index planes, double* out) {
  for (Index t = 0; t < frames; ++t) {
    const Mask silent = load<F64>(repeats + t * kLanes) >= limit;
    if (bits(silent) == 0) continue;
    for (Index plane = 0; plane < planes; ++plane) {
      double* at = out + (t * planes + plane) * kLanes;
      store(at, silent ? all(plane + 1 == planes ? kNaN : 0) : load<F64>(at));
    }
  }
}

}  // namespace ee::EE_ISA
