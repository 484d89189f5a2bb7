"""What decides how much a scenario's patients write, read from the scenario without drawing any."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from ...patients import Patient
from ...scenarios import Scenario

_LISTED_LOOKED_AT = 20
_USUAL_EFFORTS_PER_MIN = 20.0
_OFF = (None, False, "none")


class Traits(NamedTuple):
    efforts_per_min: float
    is_test_lung: bool
    """Linear, passive and without drift: every breath is the same, and compresses to little."""
    never_repeats: bool
    """Drift makes every breath differ. Any other patient may settle into exact repeats."""


def traits_of(scenario: Scenario) -> Traits:
    cohort = scenario.cohort
    if cohort is None:
        traits = _of_patients([scenario.patient_of()])
    elif cohort.patients:
        traits = _of_patients(cohort.patients[:: len(cohort.patients) // _LISTED_LOOKED_AT + 1])
    elif cohort.around:
        traits = _of_patients([cohort.around.patient])
    else:
        traits = Traits(0, is_test_lung=False, never_repeats=True)  # populations are passive, and drift
    for changes in filter(None, [cohort and cohort.patient, *(event.patient for event in scenario.events)]):
        traits = _changed(traits, changes)
    return traits


def _of_patients(patients: Sequence[Patient]) -> Traits:
    return Traits(
        sum(one.effort.rate for one in patients if one.effort) / len(patients),
        all(one.lung.model == "linear" and not (one.effort or one.drift) for one in patients),
        all(one.lung.model != "linear" and one.drift and one.drift.spread for one in patients),
    )


def _changed(traits: Traits, changes: Mapping[str, Any]) -> Traits:
    sections = {key.partition(".")[0] for key in changes}
    breathes = any(key.startswith("effort") and value not in _OFF for key, value in changes.items())
    return Traits(
        traits.efforts_per_min or _USUAL_EFFORTS_PER_MIN * breathes,
        traits.is_test_lung and not sections & {"drift", "effort"},
        traits.never_repeats and "drift" not in sections and changes.get("lung.model") != "linear",
    )
