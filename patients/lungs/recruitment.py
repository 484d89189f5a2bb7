"""Lung units that open above one pressure and close below another, each at its own speed and depth.

A unit stands for alveoli whose pressures span a small band, so that a pressure within it moves a part.
Pressures here are the lung's own recoil, in cmH2O.
"""

from functools import cache
from statistics import NormalDist
from typing import Annotated, NamedTuple

import numpy as np

from ...core.jit import part, vector_part
from ...core.records import Floats, Record
from .chest_wall import Thresholds
from .distension import DEPTHS, LAYERS
from .spec import Recruitment

UNITS = 128
LAYER_OF_UNIT = (np.arange(UNITS) * 13 + 6) % UNITS // (UNITS // LAYERS)
ORDINARY_DRIVING_PRESSURE = 12.0
NEARLY_SHUT = 1e-12  # a decay to exactly 0 would pass through denormal numbers, which are slow
_NARROWEST_BAND = 1e-30


class Units(Record):
    per_band: float  # 1/cmH2O
    opens_above: Annotated[Floats, UNITS]  # the foot of its band
    closes_below: Annotated[Floats, UNITS]  # the top of its band
    opening_rate: Annotated[Floats, UNITS]  # 1/s
    closing_rate: Annotated[Floats, UNITS]  # 1/s
    openness: Annotated[Floats, UNITS]  # 0 to 1


class Lattice(NamedTuple):
    opening_score: Floats
    closing_score: Floats
    slowness: Floats  # a quantile


@part
def part_past(beyond: float, per_band: float) -> float:
    """The part of a unit whose threshold has been passed, `beyond` the edge of its band."""
    return min(max(beyond * per_band, 0.0), 1.0)


@vector_part
def open_and_close(units: Units, highest: float, lowest: float, elapsed_s: float) -> float:
    """Moves each unit on, after an interval in which recoil spanned these limits. Gives the open share."""
    total, per_band = 0.0, units.per_band
    for unit in range(UNITS):
        openness = units.openness[unit]
        # As `part_past`, whose floor would change nothing here.
        to_open = max(min((highest - units.opens_above[unit]) * per_band, 1.0) - openness, 0.0)
        to_close = max(min((units.closes_below[unit] - lowest) * per_band, 1.0) - (1.0 - openness), 0.0)
        opened = min(units.opening_rate[unit] * elapsed_s, 1.0) * to_open
        closed = min(units.closing_rate[unit] * elapsed_s, 1.0) * to_close
        openness = max(openness + opened - closed, NEARLY_SHUT)
        units.openness[unit] = openness
        total += openness
    return total / UNITS


def lay_out(units: Units, spec: Recruitment, thresholds: Thresholds) -> None:
    """Gives each unit its pressures and speeds, and leaves its openness alone."""
    scores, depths = lattice(), DEPTHS[LAYER_OF_UNIT]
    opens = thresholds.at(spec.opening_pressure + spec.opening_spread * scores.opening_score, depths)
    closes = thresholds.at(spec.closing_pressure + spec.closing_spread * scores.closing_score, depths)
    band = thresholds.lung_share * spec.unit_spread
    units.per_band = 1 / max(band, _NARROWEST_BAND)
    units.opens_above[:] = opens - band / 2
    units.closes_below[:] = np.minimum(closes, opens) + band / 2
    slowness = 10 ** (2 * scores.slowness - 1)
    units.opening_rate[:] = 1 / (spec.opening_time * slowness)
    units.closing_rate[:] = 1 / (spec.closing_time * slowness)


def held_open(units: Units, lowest: float, highest: float) -> Floats:
    """The part of each unit that `highest` opens and `lowest` keeps open."""
    opened = np.clip((max(highest, lowest) - units.opens_above) * units.per_band, 0, 1)
    return np.minimum(opened, 1 - np.clip((units.closes_below - lowest) * units.per_band, 0, 1))


@cache
def lattice() -> Lattice:
    """Even, independent quantiles of three distributions, so that no patient is a lucky draw of units."""
    index = np.arange(UNITS)
    quantiles = (index + 0.5) / UNITS
    scores = np.array([NormalDist().inv_cdf(quantile) for quantile in quantiles])
    return Lattice(scores, scores[(index * 49 + 24) % UNITS], quantiles[(index * 29 + 64) % UNITS])
