// Written by tools/fit_polynomials.py: Chebyshev interpolants, in powers of x.
#pragma once

#include "common/portable.h"

namespace rh {

// (exp(x) - 1) / x, x from -0.3467 to 0.3467; relative error 1e-08.
RH_INLINE float exp_polynomial(float x) {
    float y = 1.393367373e-03f;
    y = y * x + 8.369174671e-03f;
    y = y * x + 4.166646471e-02f;
    y = y * x + 1.666650502e-01f;
    y = y * x + 5.000000013e-01f;
    y = y * x + 1.000000011e+00f;
    return y;
}

// ln(1 + x) / x, x from -0.2929 to 0.4142; relative error 3e-08.
RH_INLINE float log_polynomial(float x) {
    float y = 8.533313050e-02f;
    y = y * x - 1.426925819e-01f;
    y = y * x + 1.497740128e-01f;
    y = y * x - 1.657799290e-01f;
    y = y * x + 1.995593336e-01f;
    y = y * x - 2.500135219e-01f;
    y = y * x + 3.333419329e-01f;
    y = y * x - 4.999999638e-01f;
    y = y * x + 9.999999741e-01f;
    return y;
}

// sin(2 pi t) / t for x = t^2, x from 0 to 0.0625; relative error 6e-09.
RH_INLINE float sine_polynomial(float x) {
    float y = 3.975982707e+01f;
    y = y * x - 7.658117264e+01f;
    y = y * x + 8.160247637e+01f;
    y = y * x - 4.134168061e+01f;
    y = y * x + 6.283185280e+00f;
    return y;
}

// P(Z > z) exp(z^2 / 2) / x for x = 1 / (1 + z / 4), x from 0.22 to 1; relative error 7e-07.
RH_INLINE float tail_polynomial(float x) {
    float y = -2.758862855e-02f;
    y = y * x + 3.729615485e-02f;
    y = y * x + 9.008604138e-02f;
    y = y * x - 2.239993678e-03f;
    y = y * x + 1.195580634e-01f;
    y = y * x + 8.167496767e-02f;
    y = y * x + 1.015956102e-01f;
    y = y * x + 9.961764694e-02f;
    return y;
}

// z(p) / (2p - 1) for x = sqrt(4 - ln(4p(1 - p))) - 3.5, x from -1.5 to 2.6; relative error 8e-06.
RH_INLINE float quantile_polynomial(float x) {
    float y = 2.893502117e-06f;
    y = y * x - 3.319364961e-05f;
    y = y * x + 1.353575726e-04f;
    y = y * x - 1.420681108e-04f;
    y = y * x - 6.172153170e-04f;
    y = y * x + 2.219704062e-03f;
    y = y * x - 1.921133358e-03f;
    y = y * x - 3.929967084e-03f;
    y = y * x + 1.339308857e-02f;
    y = y * x - 1.828320513e-02f;
    y = y * x + 1.043629964e-02f;
    y = y * x + 1.838339199e-02f;
    y = y * x - 9.194099342e-02f;
    y = y * x + 1.721258752e+00f;
    y = y * x + 3.825755096e+00f;
    return y;
}

}  // namespace rh
