"""How much a run, a trial or a sweep has still to write."""

from collections import Counter
from collections.abc import Iterator

from ...scenarios import Scenario
from ..results.output_folder import OutputFolder
from ..results.output_size import OutputSize, Parts, Remedy, summed
from ..runner.patient_traits import traits_of
from ..runner.table_bytes import EACH_PATIENT, ONCE, bytes_of_run, file_bytes
from ..runner.table_rows import rows_of_run

_BASELINE = summed([(file_bytes({}), 1), (EACH_PATIENT, 1)])


def size_of_run(scenario: Scenario, folder: OutputFolder) -> OutputSize:
    if folder.is_complete:
        return OutputSize({}, ())
    variants = list(scenario.variants.values())
    return OutputSize(summed([(ONCE, 1), *_pieces_left(variants, folder)]), _remedies(variants))


def _pieces_left(variants: list[Scenario], folder: OutputFolder) -> Iterator[tuple[Parts, int]]:
    names = folder.finished_pieces()
    if folder.has_failures:  # what succeeded is linked to, and not written again
        names |= {part.stem for part in folder.path.glob("trends.parquet/patient-*-*-*.parquet")}
    ends = (name.rsplit("-", 2)[1:] for name in names if name.startswith("patient-"))  # see `Case.name`
    done = Counter((variant, policy == "baseline") for variant, policy in ends)
    for number, variant in enumerate(variants):
        traits, key = traits_of(variant), f"{number:03d}"
        runs = variant.patient_count * len(variant.policies) - done[key, False]
        yield bytes_of_run(variant, traits, rows_of_run(variant, traits)), max(runs, 0)
        if variant.cohort:
            yield _BASELINE, max(variant.patient_count - done[key, True], 0)


def _remedies(variants: list[Scenario]) -> list[Remedy]:
    counts = {
        "patients": max(variant.patient_count for variant in variants),
        "policies": max(len(variant.policies) for variant in variants),
        "variants": len(variants),
    }
    fewer = " or ".join(name for name, count in counts.items() if count > 1)
    return [
        Remedy("set output.waveforms: false", ["waveforms"]),
        Remedy("lower output.sample_rate", ["waveforms"]),
        Remedy("set output.breaths: false", ["breaths", "efforts"]),
        *([Remedy(f"use fewer {fewer}")] if fewer else []),
        Remedy("shorten the duration", ["waveforms", "breaths", "efforts", "trends"]),
    ]
