"""Minute-by-minute means of a run, and the summary of the whole."""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterator
from functools import cache
from operator import itemgetter
from typing import Any

import numpy as np

from ...controllers import Limits, Settings
from ..kernel.world import Rows
from .column_types import Columns
from .labels import asynchronous
from .minute_sums import DAY_MINUTES, MinuteSums
from .output_types import Output, Weighting
from .outputs import OUTPUTS, outputs_of

MINUTE_S = 60
_LONGEST_BREATH_S = 15.0  # what is left of a longer one is apnoea


def setting_columns(settings: Settings) -> dict[str, Any]:
    return {name: value(settings) for name, value in _values(Weighting.SETTING)}


@cache
def _values(weighting: Weighting) -> list[tuple[str, Callable[..., Any]]]:
    return [(one.name, one.value) for one in OUTPUTS.values() if one.weighting is weighting and one.value]


class Trends:
    def __init__(self, duration_s: float) -> None:
        self._planned_s = duration_s
        self._breaths_known_s = duration_s  # an inspiration that the end cuts short has no row
        self._last_breath_s = math.nan
        self._sums = MinuteSums()
        self._settings: list[tuple[float, Settings]] = []
        self.end_at(duration_s)

    def end_at(self, time_s: float) -> None:
        """For a run that is stopped early. Call it before the last rows are added."""
        self._duration_s, self._breaths_known_s = time_s, min(self._breaths_known_s, time_s)
        self._sums.end_after(math.ceil(time_s / MINUTE_S - 1e-9))

    def add_settings(self, time_s: float, settings: Settings) -> None:
        self._settings.append((time_s, settings))

    def add_breaths(self, breaths: Columns, connected: Rows) -> None:
        """A breath that is not `connected` went into the room. It is counted, and adds to nothing else."""
        minute, weights = _minute_of(breaths["start_s"]), connected.astype(np.float64)
        for name, value in _values(Weighting.BY_BREATH):
            self._sums.add_known(name, minute, value(breaths), weights)
        self._add_rates(minute, breaths, connected)
        self._sums.add("breaths", minute, np.ones(len(minute)))
        self._sums.add("connected", minute, connected)
        self._sums.add("limited", minute, connected & breaths["pressure_limited"])
        self._sums.add("asynchronous", minute, connected & asynchronous(breaths, "breaths"))

    def add_efforts(self, efforts: Columns, connected: Rows) -> None:
        minute = _minute_of(efforts["start_s"])
        self._sums.add("wasted", minute, connected & asynchronous(efforts, "efforts"))

    def add_bloods(self, bloods: Rows, steps_per_second: int, limits: Limits) -> None:
        seconds = bloods["steps"] / steps_per_second
        minute = (bloods["tick"] - 1) // (MINUTE_S * steps_per_second)
        for name, value in _values(Weighting.BY_TIME):
            self._sums.add_known(name, minute, value(bloods, limits), seconds)
        for name, value in (*_values(Weighting.SHARE_OF_TIME), *_values(Weighting.SHARE_OF_PLANNED_TIME)):
            self._sums.add(name, minute, seconds * value(bloods, limits))

    def take_days(self, before_s: float) -> Iterator[Columns]:
        """A row for each minute, in the days that end before this time. No row may be added to them after."""
        while self._sums.has_days and MINUTE_S * (self._sums.first + DAY_MINUTES) < before_s:
            yield self._columns(*self._sums.take_day())

    def _columns(self, minutes: Rows, sums: dict[str, Rows]) -> Columns:
        starts = MINUTE_S * minutes.astype(np.float64)
        lengths = np.minimum(self._duration_s - starts, MINUTE_S)
        per_minute = _ratio(MINUTE_S, np.minimum(self._breaths_known_s - starts, lengths))
        start_s = starts[0] if len(starts) else 0
        changes = self._settings[max(bisect_left(self._settings, start_s, key=itemgetter(0)) - 1, 0) :]
        in_force = np.searchsorted([time for time, _ in changes], starts + lengths, side="left") - 1

        def trend(output: Output) -> Rows:
            match output.weighting:
                case Weighting.SETTING:
                    return _setting(output, changes)[in_force]
                case Weighting.PER_MINUTE:
                    return sums[output.name] / output.divisor * per_minute
                case _:
                    return _from_sums(output, sums, lengths)

        return {"time_s": starts} | {name: trend(one) for name, one in outputs_of("trends").items()}

    def summary(self) -> dict[str, float]:
        """All but the outputs that the runner supplies. Take every day first."""
        totals = self._sums.totals
        in_force_s = np.diff([*(time for time, _ in self._settings), self._duration_s])

        def overall(output: Output) -> Any:
            match output.weighting:
                case Weighting.SETTING:
                    return _setting(output, self._settings) @ in_force_s / self._duration_s
                case Weighting.FINAL_SETTING:
                    return _setting(output, self._settings)[-1]
                case Weighting.PER_MINUTE:
                    return totals[output.name] / output.divisor / (self._breaths_known_s / MINUTE_S)
                case Weighting.SHARE_OF_PLANNED_TIME:
                    lost_s = self._planned_s - self._duration_s
                    return 100 * (totals[output.name] + lost_s) / self._planned_s
                case _:
                    return _from_sums(output, totals, self._duration_s)

        own = outputs_of("summary").items()
        return {name: np.asarray(overall(one)).item() for name, one in own if one.value}

    def _add_rates(self, minute: Rows, breaths: Columns, connected: Rows) -> None:
        """Shares each breath among the minutes that it lasts into, so that a short last minute reads true."""
        start, length = breaths["start_s"], breaths["ti_s"] + breaths["te_s"]
        if len(start):
            self._breaths_known_s = round(start[-1] + length[-1], 6)
            if math.isnan(length[-1]):  # cut short by the end, and taken to be like the one before
                usual = length[-2] if len(start) > 1 else self._last_breath_s
                usual = MINUTE_S / self._settings[-1][1].rate if math.isnan(usual) else usual
                length[-1], self._breaths_known_s = max(usual, self._duration_s - start[-1]), self._duration_s
            self._last_breath_s = length[-1]
        length = np.minimum(length, _LONGEST_BREATH_S)
        in_run = np.minimum((self._duration_s - start) / length, 1)
        early = np.minimum((MINUTE_S * (minute + 1) - start) / length, in_run)
        early, late = early * connected, (in_run - early) * connected
        for name, value in _values(Weighting.PER_MINUTE):
            self._sums.add_shared(name, minute, value(breaths), early, late)


def _setting(output: Output, changes: list[tuple[float, Settings]]) -> Rows:
    assert output.value
    return np.array([output.value(settings) for _, settings in changes])


def _minute_of(time_s: Rows) -> Rows:
    return (time_s / MINUTE_S).astype(np.int64)


def _from_sums(output: Output, sums: dict[str, Any], seconds: Any) -> Any:
    """The same for the sums of each minute and for those of the run."""
    if output.weighting is Weighting.COUNTED and output.value:
        return output.value(sums)
    if output.weighting is Weighting.SHARE_OF_TIME:
        return 100 * sums[output.name] / seconds
    return _ratio(sums[output.name], sums[f"{output.name} count"])


def _ratio(numerator: Any, denominator: Any) -> Any:
    return numerator / np.where(denominator > 0, denominator, np.nan)
