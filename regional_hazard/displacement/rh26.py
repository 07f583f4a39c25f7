"""Our own one-step model. rh26.json is what `fit one-step` writes for a flatfile of SLAMMER's records."""

from dataclasses import replace
from pathlib import Path

from regional_hazard.displacement.fitted import load_model

MODELS = (
    replace(
        load_model(Path(__file__).with_suffix(".json")),
        title="One-step rigid block, continuous and monotonic in ky",
        citation="regional-hazard, after Du & Wang (2014); fitted to records of USGS SLAMMER and PEER NGA",
        evidence="not peer-reviewed; cross-validated on 1,549 components from 21 crustal earthquakes",
    ),
)
