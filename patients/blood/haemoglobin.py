"""How much oxygen blood holds: pressures in mmHg, contents in mL/dL."""

from typing import NamedTuple

from ...core.jit import part

MOST_STEPS = 60
_LAST_STEP = 1e-4  # as a share of the PO2; the error after it is about its square
_NARROWEST = 1e-6


class Curve(NamedTuple):
    haemoglobin: float  # g/dL
    affinity: float  # multiplies PO2: below 1 in acidosis


class Search(NamedTuple):
    po2: float
    low: float
    high: float


@part
def saturation(curve: Curve, po2: float) -> float:
    """Severinghaus 1979."""
    po2 *= curve.affinity
    cubic = po2 * (po2 * po2 + 150.0)
    return cubic / (cubic + 23400.0)


@part
def oxygen_content(curve: Curve, po2: float) -> float:
    return 1.34 * curve.haemoglobin * saturation(curve, po2) + 0.0031 * po2


@part
def content_slope(curve: Curve, po2: float) -> float:
    po2 *= curve.affinity
    whole = po2 * (po2 * po2 + 150.0) + 23400.0
    gained = curve.affinity * 23400.0 * (3.0 * po2 * po2 + 150.0) / (whole * whole)
    return 1.34 * curve.haemoglobin * gained + 0.0031


@part
def newton_step(search: Search, excess: float, slope: float) -> tuple[Search, bool]:
    """Towards the root of a rising function, by halves if need be. True when it has arrived."""
    po2, low, high = search
    low, high = (po2, high) if excess < 0.0 else (low, po2)
    aim = po2 - excess / slope
    if abs(aim - po2) <= _LAST_STEP * po2 or high - low <= _NARROWEST:
        return Search(min(max(aim, low), high), low, high), True
    return Search(aim if low < aim < high else 0.5 * (low + high), low, high), False


@part
def po2_holding(curve: Curve, content: float, low: float, high: float, guess: float) -> float:
    search = Search(min(max(guess, low), high), low, high)
    for _ in range(MOST_STEPS):
        excess = oxygen_content(curve, search.po2) - content
        search, arrived = newton_step(search, excess, content_slope(curve, search.po2))
        if arrived:
            break
    return search.po2
