"""The cut-off on ground-motion residuals.

A total residual z that is cut at n standard deviations on both sides has, for |z| < n,

    P(Z > z) = (Φ(n) − Φ(z)) / (Φ(n) − Φ(−n))

With the upper tail alone cut, Φ(−n) is replaced by 0. The arithmetic is in kernels/common/truncation.h.
"""

import math
from dataclasses import dataclass

from regional_hazard.job.shaking import GroundMotionSection


@dataclass(frozen=True)
class Truncation:
    """Applies to each measure's total residual, whose distribution is renormalised."""

    sigmas: float = math.inf
    both_tails: bool = True

    @classmethod
    def of(cls, section: GroundMotionSection) -> "Truncation":
        if section.truncation_sigma is None:
            return cls()
        return cls(
            section.truncation_sigma, section.truncation_tails == "both" or section.truncation_sigma == 0
        )

    @property
    def cuts(self) -> bool:
        return self.sigmas < math.inf

    @property
    def medians_only(self) -> bool:
        return self.sigmas == 0

    @property
    def tails(self) -> dict[str, float]:
        """The probability cut off below and above, by the names that the kernels give them."""
        tail = 0.5 * math.erfc(self.sigmas / math.sqrt(2))
        return {"lower_tail": tail if self.both_tails else 0.0, "upper_tail": tail}
