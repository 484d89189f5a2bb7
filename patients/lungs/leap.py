"""Takes a lung across many like breaths at once, from the start of one breath to the start of another.

For a given breath each unit's openness follows an affine map. Two breaths along the last one's path of recoil
give that map, and a geometric series gives the breaths that follow. Drift and the units themselves change
the path, so it is foretold afresh every few breaths from the lung's static curve.
"""

import math
from typing import Annotated

from ...core.jit import part, rare_part, vector_part
from ...core.records import Floats, Record
from .distension import distend
from .mechanics import Lung, own_recoil, scale_tissue, update_recoil, weigh_layers
from .recruitment import NEARLY_SHUT, UNITS, open_and_close
from .slow_recruitment import creep

MOST_CHANGE = 0.02  # of drift, and of the open fraction, in one leap
MOST_BEND = 0.0003  # of the open fraction, away from a straight line through the leap
_DRIFT_PER_PATH = 0.003  # how far each may move before the path is foretold again
_OPENING_PER_PATH = 0.0005
_NEGLIGIBLE = 1e-9  # or powers would decay into denormal numbers, which are slow


class Leap(Record):
    steps: float  # of a breath
    tidal_volume: float
    yielding: float  # the share by which the volume falls for each share by which the lung stiffens

    floor_shift: float  # these two foretell the path: floor + shift + gain·(recoil − floor)
    gain: float
    pressure: float  # these four as the leap began
    floor: float
    swing: float
    wall: float
    seen: Annotated[Floats, 2 * UNITS]  # the openness before each of the two breaths
    move: Annotated[Floats, UNITS]  # of each unit, over the next so many breaths
    ratio: Annotated[Floats, UNITS]  # of its move over as many again, to that


@rare_part
def leap_ahead(lung: Lung, leap: Leap, most: int) -> int:
    """Gives the number of breaths that it crossed: fewer than `most` where the lung changes too much."""
    leap.pressure, leap.floor, leap.wall = lung.pressure, own_recoil(lung), lung.wall.stiffness
    leap.swing = _static_swing(lung, leap.tidal_volume)
    drift, per_breath = lung.drift, lung.drift_per_step * leap.steps
    breaths_per_share = drift / max(abs(per_breath), _NEGLIGIBLE)
    most = min(most, int(MOST_CHANGE * breaths_per_share))
    opened, least_slope, most_slope = lung.open_fraction, -math.inf, math.inf
    done = 0 if lung.recruitable > 0.0 else most
    while done + 2 <= most:
        room = max(min(most - done, int(_DRIFT_PER_PATH * breaths_per_share)), 2)
        lung.drift = drift + per_breath * (done + 0.5 * room)
        _foretell_path(lung, leap)
        done += _move_units(lung, leap, room)
        scale_tissue(lung)
        # Stop once no straight line from the start passes close to every point so far.
        gained = lung.open_fraction - opened
        if not least_slope <= gained / done <= most_slope or abs(gained) > MOST_CHANGE * opened:
            break
        least_slope = max(least_slope, (gained - MOST_BEND) / done)
        most_slope = min(most_slope, (gained + MOST_BEND) / done)
    lung.drift = drift + per_breath * done
    _foretell_path(lung, leap)
    lung.highest = lung.lowest = lung.breath_highest = lung.breath_lowest = own_recoil(lung)
    return done


@rare_part
def _foretell_path(lung: Lung, leap: Leap) -> None:
    """Also gives the lung the volume at which it has its old pressure, as it would between breaths."""
    scale_tissue(lung)
    weigh_layers(lung)
    for _ in range(2):
        update_recoil(lung)
        lung.volume += (leap.pressure - lung.pressure) / lung.slope
    update_recoil(lung)
    before = lung.path.top - lung.path.floor
    after = before + _static_swing(lung, leap.tidal_volume) - leap.swing
    stiffer = (after + lung.wall.stiffness * leap.tidal_volume) / (before + leap.wall * leap.tidal_volume)
    leap.floor_shift = own_recoil(lung) - leap.floor
    leap.gain = after / before * (1.0 - leap.yielding * (stiffer - 1.0))


@part
def _static_swing(lung: Lung, volume: float) -> float:
    """The lung's own recoil that this much more gas would add."""
    stiffness = lung.scale * lung.ke
    linear = stiffness * (lung.volume - lung.relaxed_volume)
    distension = distend(lung.layers, linear + stiffness * volume)[0] - distend(lung.layers, linear)[0]
    return stiffness * volume + distension + lung.scale * lung.kh1 * lung.vm1 * math.tanh(volume / lung.vm1)


@part
def _move_units(lung: Lung, leap: Leap, most: int) -> int:
    """Through two breaths, and as many more of `most` as leave the path nearly as it is."""
    openness = lung.units.openness
    before = _total(openness)
    for breath in range(2):
        for unit in range(UNITS):
            leap.seen[breath * UNITS + unit] = openness[unit]
        _breathe_once(lung, leap)
    _find_series(leap, openness)
    done, span = 2, 1
    allowed = _OPENING_PER_PATH * UNITS / lung.recruitable
    while done + span <= most and abs(_total(openness) + _total(leap.move) - before) <= allowed:
        _take_moves(leap, openness)
        done, span = done + span, 2 * span
    lung.open_share += (_total(openness) - before) / UNITS
    return done


@part
def _breathe_once(lung: Lung, leap: Leap) -> None:
    path, gain = lung.path, leap.gain
    offset = path.floor + leap.floor_shift - gain * path.floor
    for point in range(path.points):
        highest, lowest = offset + gain * path.highest[point], offset + gain * path.lowest[point]
        open_and_close(lung.units, highest, lowest, path.seconds[point])
    if lung.slow.present:
        top, floor = offset + gain * path.top, offset + gain * path.floor
        creep(lung.units, lung.slow, top, floor, leap.steps * lung.step_s)


@vector_part
def _find_series(leap: Leap, openness: Floats) -> None:
    for unit in range(UNITS):
        first = leap.seen[UNITS + unit] - leap.seen[unit]
        second = openness[unit] - leap.seen[UNITS + unit]
        ratio = min(max(first * second / (first * first + NEARLY_SHUT**2), 0.0), 1.0)
        leap.move[unit], leap.ratio[unit] = second * ratio, ratio


@vector_part
def _take_moves(leap: Leap, openness: Floats) -> None:
    """And works out those of the next span, which is twice as long."""
    for unit in range(UNITS):
        move, ratio = leap.move[unit], leap.ratio[unit] * (leap.ratio[unit] > _NEGLIGIBLE)
        openness[unit] = min(max(openness[unit] + move, NEARLY_SHUT), 1.0)
        leap.move[unit], leap.ratio[unit] = move * ratio * (1.0 + ratio), ratio * ratio


@vector_part
def _total(values: Floats) -> float:
    total = 0.0
    for unit in range(UNITS):
        total += values[unit]
    return total
