"""How many bytes rows take on disk.

The figures are measured on real output: VCV, PCV, PSV and NAVA, test lungs, passive and breathing patients,
with and without noise and a balloon, from 5 s to 10 h. `low` lies under the least that was seen.
"""

from ...scenarios import Scenario
from ..results.output_size import Estimate, Parts, summed
from .patient_traits import Traits

SUMMARIES = "summaries"
WORKING_FILES = "working files"

_FILE_BYTES = {  # the footer and the columns' headers, however few the rows
    "breaths": 7700,
    "decisions": 2600,
    "efforts": 900,
    "estimates": 2300,
    "excerpts": 2000,
    "trends": 5600,
    "waveforms": 2000,
}
_FILE_SPREAD = Estimate(0.5, 1, 1.3)
_ROW_BYTES = {  # where no breath repeats, and of a test lung
    "breaths": (Estimate(90, 180, 220), Estimate(5, 24, 220)),
    "decisions": (Estimate(0, 80, 200), Estimate(0, 80, 200)),
    "efforts": (Estimate(15, 33, 40), Estimate(15, 33, 40)),
    "estimates": (Estimate(5, 42, 70), Estimate(5, 14, 70)),
    "trends": (Estimate(150, 280, 330), Estimate(10, 30, 330)),
}
_TIME_BYTES = Estimate(3.5, 5, 7)  # with the breath's number and the flags
_NOISY_SIGNAL_BYTES = Estimate(7, 8, 8.1)  # noise does not compress
_CLEAN_SIGNAL_BYTES = Estimate(0, 5.5, 8.1)
_REPEATING_SIGNAL_BYTES = Estimate(0, 0.4, 8.1)
_FLAT_SIGNAL_BYTES = Estimate(0, 0.4, 5)
_BLOCK_BYTES = 4096

ONCE = {SUMMARIES: Estimate(5_000, 50_000, 300_000)}
"""`run.json`, and the footers of the small tables."""
EACH_RUN = {SUMMARIES: Estimate(150, 750, 1200)}
"""Its row in the summary, as Parquet and as CSV."""
EACH_PATIENT = {SUMMARIES: Estimate(0, 600, 1200)}


def file_bytes(tables: Parts) -> Parts:
    """Of one piece of work: a file for each of these tables, and what it takes until it is published."""
    files = {table: _FILE_SPREAD * _FILE_BYTES[table] for table in tables}
    # A folder, a result, and a folder for each table. Not every file system gives each a block.
    blocks = _BLOCK_BYTES * (2 + len(tables))
    return files | {WORKING_FILES: Estimate(0, blocks, blocks + _BLOCK_BYTES * len(tables))}


def row_bytes(table: str, traits: Traits) -> Estimate:
    """Of any table but those of samples."""
    varying, repeating = _ROW_BYTES[table]
    if traits.is_test_lung:
        return repeating
    return varying if traits.never_repeats else Estimate(repeating.low, varying.usual, varying.high)


def bytes_of_run(scenario: Scenario, traits: Traits, rows: Parts) -> Parts:
    """Of a run that has files of its own."""
    sample = _sample_bytes(scenario, traits)
    data = {
        table: count * (sample if table in ("excerpts", "waveforms") else row_bytes(table, traits))
        for table, count in rows.items()
    }
    return summed([(data, 1), (file_bytes(rows), 1), (EACH_RUN, 1)])


def noise_by_signal(scenario: Scenario) -> dict[str, float]:
    """The noise that reaches each measured signal's column. Rounding leaves few values, and so none."""
    device = scenario.ventilator.device
    return {
        "pressure_cmh2o": 0 if device.pressure_resolution else device.pressure_noise,
        "flow_l_min": 0 if device.flow_resolution else device.flow_noise,
        "edi_uv": device.edi_noise,
    } | ({"pes_cmh2o": device.pressure_noise} if device.oesophageal else {})


def changes_device(scenario: Scenario) -> bool:
    """Whether an event might take the noise away, or add some."""
    return any("device" in event.ventilator for event in scenario.events if event.ventilator)


def _sample_bytes(scenario: Scenario, traits: Traits) -> Estimate:
    moving = _REPEATING_SIGNAL_BYTES if traits.is_test_lung else _CLEAN_SIGNAL_BYTES
    of_effort = _CLEAN_SIGNAL_BYTES if traits.efforts_per_min else _FLAT_SIGNAL_BYTES
    size = _TIME_BYTES + moving + of_effort  # volume and muscle pressure have no noise
    for signal, noise in noise_by_signal(scenario).items():
        size += _NOISY_SIGNAL_BYTES if noise else of_effort if signal == "edi_uv" else moving
    if scenario.ventilator.device.oesophageal:
        size += moving  # the true pleural pressure
    return Estimate(_TIME_BYTES.low, size.usual, size.high) if changes_device(scenario) else size
