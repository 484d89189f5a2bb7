"""A twin in the making: a scenario as dotted keys, of which some are still to be fitted."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

from ...patients import Patient
from ...patients.lungs.spec import tube_resistance
from ...scenarios import Scenario

LUNG, EFFORT = "patient.lung.", "patient.effort."
VENTILATOR, DEVICE = "ventilator.", "ventilator.device."

SHIFT = "shift"
"""The seconds from the start of the ventilator's breath to where the recording's is marked."""
TURN = "turn"
"""The same for the start of expiration. Neither is a key of the scenario."""
OUTFLOW_GAIN = DEVICE + "expiratory_flow_gain"


@dataclass(frozen=True)
class Unknown:
    """A key to fit. Its prior is normal, or log-normal if `relative`."""

    key: str
    usual: float
    spread: float
    low: float
    high: float
    digits: int
    """The decimals that are written."""
    relative: bool = False
    in_steps: bool = False
    """Whether the engine rounds it to whole time steps."""
    measured: bool = False
    """Whether the prior is itself an estimate from the recording, so that a fit cannot narrow it."""

    def score(self, value: float) -> float:
        """How many prior standard deviations a value lies from the usual one."""
        return (math.log(value / self.usual) if self.relative else value - self.usual) / self.spread

    def value(self, score: float) -> float:
        change = float(score) * self.spread
        value = self.usual * math.exp(change) if self.relative else self.usual + change
        return min(max(value, self.low), self.high)


@dataclass(frozen=True)
class Draft:
    values: Mapping[str, Any]
    unknowns: tuple[Unknown, ...] = ()
    peak_edi_uv: float | None = None
    """The recorded rise in EAdi. Whatever the effort is fitted to be, it keeps this EAdi."""

    def __getitem__(self, key: str) -> Any:
        return self.values[key]

    def having(self, values: Mapping[str, Any]) -> "Draft":
        return replace(self, values=_with_room_for_tube({**self.values, **values}))

    def fitting(self, *unknowns: Unknown) -> "Draft":
        """With more to fit. A key that has no value yet starts at its usual one."""
        starts = {unknown.key: unknown.value(0) for unknown in unknowns if unknown.key not in self.values}
        return replace(self, unknowns=(*self.unknowns, *unknowns)).having(starts)

    def narrowing(self, key: str, spread: float) -> "Draft":
        return self._believing(key, spread=spread)

    def measuring(self, key: str, value: float, spread: float) -> "Draft":
        """With another method's estimate as the prior and the start of one unknown."""
        [unknown] = [unknown for unknown in self.unknowns if unknown.key == key]
        value = min(max(value, unknown.low), unknown.high)
        return self._believing(key, usual=value, spread=spread, measured=True).having({key: value})

    def _believing(self, key: str, **prior: Any) -> "Draft":
        return replace(
            self, unknowns=tuple(replace(u, **prior) if u.key == key else u for u in self.unknowns)
        )

    def settled(self, unknowns: Iterable[Unknown]) -> "Draft":
        """With these unknowns rounded as they will be written, and no longer fitted."""
        rounded = {unknown.key: round(self[unknown.key], unknown.digits) + 0.0 for unknown in unknowns}
        rest = tuple(unknown for unknown in self.unknowns if unknown.key not in rounded)
        return replace(self, unknowns=rest).having(rounded)

    def without(self, *prefixes: str) -> "Draft":
        values = {key: value for key, value in self.values.items() if not key.startswith(prefixes)}
        return replace(self, values=values, unknowns=tuple(u for u in self.unknowns if u.key in values))

    def nested(self) -> dict[str, Any]:
        values = {key: value for key, value in self.values.items() if key not in (SHIFT, TURN)}
        if self.peak_edi_uv:
            efficiency = min(max(self[EFFORT + "peak_pressure"] / self.peak_edi_uv, 0.05), 10)
            values[EFFORT + "pressure_per_edi"] = float(f"{efficiency:.4g}")
        data: dict[str, Any] = {}
        for key, value in values.items():
            *path, name = key.split(".")
            reduce(lambda place, part: place.setdefault(part, {}), path, data)[name] = value
        return data

    def patient(self) -> Patient:
        return Patient.model_validate(self.nested()["patient"])

    def scenario(self) -> Scenario:
        return Scenario.model_validate(self.nested())

    def searched(self, step_s: float) -> Scenario:
        """With every breath integrated, since a search needs results that move smoothly with the values."""
        return self.having({"time_step": step_s, "steady_breaths": "integrate"}).scenario()


def _with_room_for_tube(values: dict[str, Any]) -> dict[str, Any]:
    """Widens a tube that alone has more than the total resistance."""
    tube = LUNG + "tube"
    while (
        tube in values and values[tube] < 10 and tube_resistance(values[tube]) >= values[LUNG + "resistance"]
    ):
        values[tube] = round(values[tube] + 0.051, 1)
    return values
