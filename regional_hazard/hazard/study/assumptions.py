"""Defaults and conventions that move a result more than their silence suggests, in words for its reader."""

from regional_hazard.hazard.study.study import Study


def assumptions(study: Study) -> list[str]:
    found, earthquake = [], study.job.earthquake
    two_step = [entry for entry in study.models if not entry.model.one_step]
    shaking = study.event.shaking if study.event else None
    if (
        study.is_simulated
        and earthquake
        and shaking
        and shaking.sigmas
        and not earthquake.between_event_share
    ):
        found.append(
            "No part of the shaking's uncertainty is common to all cells (between_event_share = 0). Errors then "
            "average out over a large area, so the range of the area affected is narrower than a map with few "
            "stations warrants."
        )
    if study.is_simulated and two_step and study.correlation.two_step_range_km is None:
        found.append(
            "The scatter of displacement at a given shaking is independent from cell to cell. If neighbouring slopes "
            "err alike, large area ratios are several times as frequent as shown; the cells' own curves stay the same."
        )
    if two_step and study.modelled_motions:
        found.append(
            "The ground-motion models give a mean of the two horizontal components, while sliding-block models are "
            "fitted to single components. The scatter between components is not added; it would raise rates and "
            "displacements by up to about a tenth."
        )
    if earthquake and earthquake.shakemap and not earthquake.to_geometric_mean:
        found.append(
            "A ShakeMap is of the larger horizontal component, and is used as it is. That is about 1.1 times the mean "
            "of the two that ground-motion models give, and can raise displacements by a third or more "
            "(to_geometric_mean converts it)."
        )
    return found
