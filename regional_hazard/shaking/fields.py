"""Gaussian fields on the lattice, two to a complex FFT (circulant embedding).

    Z₁ + i Z₂ = FFT(amplitude · (N₁ + i N₂))

N₁ and N₂ are white noise on a torus around the lattice. The squared amplitude is the spectrum of the wanted
correlation, from embedding.py. Z₁ and Z₂ then have that correlation and unit variance, and are independent of
each other.
"""

import numpy as np

from regional_hazard.backends import Array, Backend
from regional_hazard.shaking.lattice import Lattice


class FieldGenerator:
    """Fields with one spectrum. The same seed, stream and pair number give the same white noise."""

    def __init__(self, backend: Backend, lattice: Lattice, amplitude: np.ndarray) -> None:
        self._backend = backend
        self._torus = {"torus_rows": amplitude.shape[0], "torus_cols": amplitude.shape[1]}
        self._lattice = {"rows": lattice.rows, "cols": lattice.cols}
        if backend.name == "cpu":
            width = np.zeros(1, np.int64)
            backend.launch("fields.strip_width", 1, width=width)
            amplitude = amplitude.reshape(len(amplitude), -1, width[0]).swapaxes(0, 1)
        self._amplitude = backend.to_device(amplitude)

    @property
    def scratch_bytes(self) -> int:
        """Per field: on a GPU the spectrum, its transform and cuFFT's work area, each shared by two."""
        return 0 if self._backend.name == "cpu" else 12 * self._amplitude.size

    def draw(self, seed: int, stream: int, first_pair: int, pair_step: int, out: Array) -> None:
        """Fill `out`, float32 [2 * pairs, nodes], with pairs first_pair, first_pair + pair_step and so on."""
        backend, pairs = self._backend, out.shape[0] // 2
        numbering = {"seed": seed, "stream": stream, "first": first_pair, "step": pair_step, "pairs": pairs}
        coloured_noise = {**numbering, **self._torus, "amplitude": self._amplitude}
        if backend.name == "cpu":
            backend.launch("fields.draw", pairs, **coloured_noise, **self._lattice, fields=out)
            return
        xp = backend.xp
        spectrum = xp.empty((pairs, *self._torus.values()), np.complex64)
        backend.launch(
            "fields.spectrum", spectrum.size // 4, **coloured_noise, values=spectrum.view(np.float32)
        )
        torus = xp.ascontiguousarray(xp.fft.fft2(spectrum, axes=(-2, -1))).view(np.float32)
        backend.launch(
            "fields.crop", out.size // 2, pairs=pairs, **self._torus, **self._lattice, torus=torus, fields=out
        )
