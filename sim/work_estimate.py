"""How much work a scenario is, found without running it."""

import itertools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from ..core.errors import InputError, suggest
from ..scenarios import Scenario
from ..scenarios.includes import with_files_inlined
from ..scenarios.parsing.document import Document
from ..scenarios.parsing.overrides import SHORTHANDS
from ..scenarios.stress import FACTORS, Stress
from .datasets.batches import TRIAL_S
from .datasets.output_size import rows_of_dataset_run
from .datasets.scenario_defaults import dataset_scenario, spec_of
from .results.output_size import total
from .runner.patient_traits import traits_of
from .runner.table_rows import breaths_per_s, rows_of_run
from .stress.conditions import conditions_of
from .stress.run import stress_of

__all__ = ["WorkEstimate"]

_USUAL_STEPS_PER_SECOND = 100
_NOT_OVERRIDES = ("patient.", "ventilator.", "output.")  # these change a patient who is already loaded


class WorkSize(NamedTuple):
    runs: int
    hours: float
    hours_at_10_ms: float
    rows: float
    steps_per_second: int


class WorkEstimate:
    """The work in a scenario, as the command `kind` would do it: `run`, `dataset` or `stress`.

    `size()` expands every condition of a stress test. So for a stranger's scenario, look first at
    `conditions`, and then at `reloads`.
    """

    def __init__(self, scenario: Scenario, kind: str = "run") -> None:
        if kind not in _PARTS:
            raise InputError(f"There is no kind of work called '{kind}'. {suggest(kind, _PARTS)}")
        self._scenario, self._kind = scenario, kind
        stress = stress_of(scenario) if kind == "stress" else None
        self.study = stress.study if stress else None
        """The published study that it repeats, if any."""
        self._stress = None if self.study else stress

    @property
    def conditions(self) -> int:
        """How many combinations of levels a stress test has."""
        if (stress := self._stress) is None:
            return 0
        return sum(math.prod(len(stress.factors[name]) for name in group) for group in stress.groups)

    @property
    def reloads(self) -> int:
        """For how many of those the scenario is loaded, and its cohort drawn, again."""
        return sum(1 for _ in _overrides_of(self._stress)) if self._stress else 0

    def size(self) -> WorkSize:
        """The `runs`, their patient-`hours`, `hours_at_10_ms` (in which a finer step counts for more), a
        generous guess at the `rows` written, and the most `steps_per_second`.

        No file is read, and so a factor that names one is refused.
        """
        runs, hours, at_10_ms, rows, steps = zip(*_PARTS[self._kind](self._scenario), strict=True)
        return WorkSize(sum(runs), sum(hours), sum(at_10_ms), sum(rows), max(steps))


def _run_parts(scenario: Scenario) -> Iterator[WorkSize]:
    for variant in scenario.variants.values():
        runs = variant.patient_count * len(variant.policies)
        yield _of_runs(variant, runs, total(rows_of_run(variant, traits_of(variant))).high)


def _dataset_parts(scenario: Scenario) -> Iterator[WorkSize]:
    scenario = dataset_scenario(scenario)
    yield _of_runs(scenario, scenario.run_count, total(rows_of_dataset_run(scenario)).high)
    if (spec := spec_of(scenario)).mix:
        tried_s = scenario.patient_count * spec.candidates * min(scenario.duration, TRIAL_S)
        yield _of_seconds(scenario, 0, tried_s, 0)


def _stress_parts(scenario: Scenario) -> Iterator[WorkSize]:
    stress = stress_of(scenario)
    if stress.study:
        yield _of_runs(scenario, scenario.patient_count, 0)
        return
    document = Document.from_data(scenario.model_dump(mode="json", exclude={"stress"}), "stress.factors")
    for levels in _overrides_of(stress):  # an override may name a file, which `conditions_of` would read
        with_files_inlined(document.with_overrides(levels, SHORTHANDS), folder=None)
    for condition in conditions_of(scenario, stress):
        one = condition.for_patient(0)
        rows = breaths_per_s(one, traits_of(one)).high * one.duration
        yield _of_runs(one, condition.base.patient_count * len(stress.methods), rows)


_PARTS = {"run": _run_parts, "dataset": _dataset_parts, "stress": _stress_parts}


def _overrides_of(stress: Stress) -> Iterator[dict[str, Any]]:
    """Of each condition for which the scenario is loaded again."""
    for group in stress.groups:
        keys = [key for key in group if key not in FACTORS and not key.startswith(_NOT_OVERRIDES)]
        for levels in itertools.product(*(stress.factors[key] for key in group)) if keys else ():
            yield {key: level for key, level in zip(group, levels, strict=True) if key in keys}


def _of_runs(scenario: Scenario, runs: int, rows_per_run: float) -> WorkSize:
    return _of_seconds(scenario, runs, runs * scenario.duration, runs * rows_per_run)


def _of_seconds(scenario: Scenario, runs: int, seconds: float, rows: float) -> WorkSize:
    hours, steps = seconds / 3600, scenario.steps_per_second
    return WorkSize(runs, hours, hours * max(steps / _USUAL_STEPS_PER_SECOND, 1), rows, steps)
