"""Fit the polynomials behind kernels/common/math.h: python tools/fit_polynomials.py > kernels/common/polynomials.h"""

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial
from scipy import special


def tail_factor(t):
    z = (1 / t - 1) / 0.25
    return 0.5 * special.erfcx(z / np.sqrt(2)) / t


def quantile_factor(s):
    w = (s + 3.5) ** 2 - 4
    root = np.sqrt(-np.expm1(-w))
    return -special.ndtri(0.5 * np.exp(-w) / (1 + root)) / root


def turn_sine(s):
    return 2 * np.pi * np.sinc(2 * np.sqrt(s))


FITS = [
    ("exp", "(exp(x) - 1) / x", special.exprel, -0.3467, 0.3467, 5),
    ("log", "ln(1 + x) / x", lambda x: np.log1p(x) / x, np.sqrt(0.5) - 1, np.sqrt(2) - 1, 8),
    ("sine", "sin(2 pi t) / t for x = t^2", turn_sine, 0, 1 / 16, 4),
    ("tail", "P(Z > z) exp(z^2 / 2) / x for x = 1 / (1 + z / 4)", tail_factor, 0.22, 1, 7),
    ("quantile", "z(p) / (2p - 1) for x = sqrt(4 - ln(4p(1 - p))) - 3.5", quantile_factor, -1.5, 2.6, 14),
]

print("// Written by tools/fit_polynomials.py: Chebyshev interpolants, in powers of x.")
print('#pragma once\n\n#include "common/portable.h"\n\nnamespace rh {')
for name, meaning, function, low, high, degree in FITS:
    fit = Chebyshev.interpolate(function, degree, domain=[low, high]).convert(kind=Polynomial)
    x = np.linspace(low, high, 2002)[1:-1]
    error = np.abs(fit(x) / function(x) - 1).max()
    print(f"\n// {meaning}, x from {low:.4g} to {high:.4g}; relative error {error:.0e}.")
    print(f"RH_INLINE float {name}_polynomial(float x) {{\n    float y = {fit.coef[-1]:.9e}f;")
    for coefficient in fit.coef[-2::-1]:
        print(f"    y = y * x {'-' if coefficient < 0 else '+'} {abs(coefficient):.9e}f;")
    print("    return y;\n}")
print("\n}  // namespace rh")
