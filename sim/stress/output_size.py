"""How much a stress test or a study has still to write."""

from collections import Counter
from collections.abc import Iterator

from ...core.plugins.catalogue import is_built_in
from ...scenarios import Scenario
from ..results.output_folder import OutputFolder
from ..results.output_size import Estimate, OutputSize, Parts, Remedy, summed
from ..runner.patient_traits import traits_of
from ..runner.table_bytes import ONCE, SUMMARIES, file_bytes, row_bytes
from ..runner.table_rows import breaths_per_s
from .workload import Trials

_SCORES = {SUMMARIES: Estimate(200, 1000, 3000)}  # measured, for one method under one condition
_CASES = {"cases": Estimate(500, 4000, 20_000)}  # measured, for a patient: from 1 to 13 kB, by study


def size_of_stress(scenario: Scenario, trials: Trials, folder: OutputFolder) -> OutputSize:
    if folder.is_complete:
        return OutputSize({}, ())
    done = folder.finished_pieces()
    remedies = [Remedy("use fewer patients")] if scenario.patient_count > 1 else []
    if trials.stress.study:
        left = max(scenario.patient_count - len(done), 0)
        return OutputSize(summed([(ONCE, 1), (_CASES, left), (file_bytes({}), left)]), remedies)
    remedies += [Remedy("use fewer methods or levels"), Remedy("shorten the duration", ["estimates"])]
    scores = len(trials.conditions) * len(trials.stress.methods)
    return OutputSize(summed([(ONCE, 1), (_SCORES, scores), *_pieces_left(trials, done)]), remedies)


def _pieces_left(trials: Trials, done: set[str]) -> Iterator[tuple[Parts, float]]:
    methods = trials.stress.methods
    pieces_per_patient = 1 + sum(not is_built_in(type(one.method)) for one in methods)
    finished = Counter(name.split("-")[2] for name in done if name.startswith("patient-"))  # see `Trial.name`
    left, bases = Counter[int](), {}
    for condition in trials.conditions:  # most share their scenario, which is then looked at once
        base = bases[id(condition.base)] = condition.base
        left[id(base)] += max(
            base.patient_count * pieces_per_patient - finished[f"{condition.number:04d}"], 0
        )
    for key, base in bases.items():
        traits = traits_of(base)
        rows = breaths_per_s(base, traits) * ((base.duration - trials.stress.settle) * len(methods))
        estimates = {"estimates": rows * row_bytes("estimates", traits)}
        yield estimates, left[key] / pieces_per_patient
        yield file_bytes(estimates), left[key]
