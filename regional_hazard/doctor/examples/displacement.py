"""Every displacement formula, on cases that reach both sides of each of its breaks."""

import numpy as np

from regional_hazard.design.screening import HYBRID
from regional_hazard.displacement.catalogue import MODELS, find_model
from regional_hazard.displacement.evaluate import pack_cases
from regional_hazard.displacement.fitted import QUADRATIC_TERMS, quadratic_coefficients
from regional_hazard.displacement.model import PGA, DisplacementModel
from regional_hazard.displacement.simplified import Curves
from regional_hazard.displacement.suite import RecordEarthquakes, SlipTable, SuiteModel
from regional_hazard.doctor.examples import Example

_CASES = 301


def sample_suite(periods_s: list[float]) -> SuiteModel:
    """Seven members whose made-up table rises smoothly, three to an earthquake."""
    random, shape = np.random.default_rng(5), (7, len(periods_s))
    roots = random.uniform(1, 3, (*shape, 1)) * np.expm1(SlipTable.ln_excess(np.arange(33), 33) / 2)
    table = SlipTable(np.array(periods_s), random.uniform(0, 0.04, shape), roots)
    lists = RecordEarthquakes(random.uniform(5, 8, 7), random.uniform(0, 60, 7)).nearest(3)
    return SuiteModel("", "", "", "", table.formula_name, needs=(PGA,), packed=table.pack(lists))


def examples() -> list[Example]:
    random = np.random.default_rng(7)
    ky_g = np.exp(random.uniform(np.log(0.02), np.log(0.6), _CASES))
    # Away from PGA = ky, where ln(1 − ky/PGA) magnifies the last bit of the ratio.
    ln_first = np.log(ky_g) + random.choice([-1, 1, 1], _CASES) * random.uniform(0.05, 1.5, _CASES)
    cases = pack_cases(
        ky_g=ky_g,
        period_s=np.exp(random.uniform(np.log(0.02), np.log(2), _CASES)),
        depth_ratio=random.uniform(0.1, 1, _CASES),
        ln_measure=[ln_first, *random.uniform(-1, 5, (2, _CASES))],
        magnitude=random.uniform(5, 8, _CASES),
        ln_distance_km=random.uniform(-3, 5.5, _CASES),
        ln_vs30=random.uniform(5, 7, _CASES),
        reverse=random.integers(0, 2, _CASES),
        draw=1 - random.random(_CASES),
    )

    def example(kernel: str, items: int, **own: object) -> Example:
        return Example(
            f"displacement.{kernel}", items, {"n": _CASES, "cases": cases, **own}, rtol=1e-4, atol=1e-4
        )

    probit, median = (dict(zip(QUADRATIC_TERMS, row, strict=True)) for row in random.normal(0, 0.3, (2, 21)))
    fitted = DisplacementModel("", "", "", "", "Quadratic", quadratic_coefficients(probit, median, 0.6))
    smooth = Curves.of(HYBRID)._replace(smooth=1.0).model()
    models = [*MODELS.values(), fitted, HYBRID, smooth, find_model("RS08", sigma_ln=0.5)]
    suites = [sample_suite([0]), sample_suite([0, 0.1, 0.3, 1])]
    models += suites
    outcomes = np.zeros((2, _CASES, suites[1].outcomes), np.float32)
    predictions, responses = (np.zeros((rows, _CASES), np.float32) for rows in (4, 2))
    return [
        example(
            "enumerate",
            outcomes[0].size,
            parameters=suites[1].parameters,
            count=suites[1].outcomes,
            outcomes=outcomes,
        ),
        *(
            example(
                "predict", _CASES, formula=model.formula, parameters=model.parameters, predictions=predictions
            )
            for model in models
        ),
        *(
            example("respond", _CASES, formula=MODELS[name].formula, responses=responses)
            for name in ("RA11_PGA_PGV", "BR98")
        ),
    ]
