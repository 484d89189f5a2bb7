"""The rule behind each label in `scenarios.labels`, and the columns that say how large each event was."""

from collections.abc import Callable
from functools import partial
from operator import itemgetter
from typing import Any

import numpy as np

from ...controllers.ventilator.logic import BY_BACKUP, COMMANDED_FLOW, VOLUME_CONTROL
from ...patients.disturbances import DISCONNECTION, EPISODES, SEVERITIES
from ...scenarios.labels import LABELS
from ..kernel.world import Rows
from .column_types import Coded, Column, Columns, Records


def _triggered(b: Records) -> Rows:
    return b["trigger"] > BY_BACKUP


def _answers_effort(b: Records) -> Rows:
    return _triggered(b) & (b["effort"] >= 0) & ~b["repeats"]


def _entrains(b: Records) -> Rows:
    return b["entraining_delay"] >= 0


def _trigger_delay_s(b: Records) -> Rows:
    return np.where(_answers_effort(b), b.seconds(b["start"] - b["effort_start"]), np.nan)


def _excess_time_s(b: Records) -> Rows:
    return np.where(
        _answers_effort(b) & ~b["held"], b.seconds(b["inspiration_end"] - b["effort_end"]), np.nan
    )


def _effort_share(b: Records) -> Rows:
    """At a fixed flow, airway pressure falls by just the muscle pressure."""
    fixed_flow = (b["control"] == VOLUME_CONTROL) | (b["control"] == COMMANDED_FLOW)
    passive = b["inflow_pressure_sum"] + b["inflow_pmus_sum"] + b["deformation_sum"]
    passive = passive - b["set_peep"] * b["inflow_steps"]
    return b["inflow_pmus_sum"] / np.where(fixed_flow & (passive > 0), passive, np.nan)


def _flow_limited_source(b: Records) -> Rows:
    by_effort = (_effort_share(b) > b.thresholds.flow_limited) & ~_entrains(b)
    return by_effort + 2 * (b["deformation"] > 0)


def _touched_by(episode: int, b: Records) -> Rows:
    return b["episodes"] & (1 << episode) != 0


RULES: dict[str, Callable[[Records], Rows]] = {
    "double_trigger": itemgetter("repeats"),
    "auto_trigger": lambda b: _triggered(b) & (b["effort"] < 0),
    "reverse_trigger": _entrains,
    "delayed_trigger": lambda b: _trigger_delay_s(b) > b.thresholds.delayed_trigger,
    "early_cycling": lambda b: _excess_time_s(b) < -b.thresholds.early_cycling,
    "late_cycling": lambda b: _excess_time_s(b) > b.thresholds.late_cycling,
    "flow_limited": lambda b: _flow_limited_source(b) > 0,
    "ineffective": itemgetter("ineffective"),
    **{kind: partial(_touched_by, bit) for bit, kind in enumerate(EPISODES)},
}

EVENT_SIZES = (
    Column(
        "true_effort",
        "The number of the effort under way when the breath began, or -1.",
        itemgetter("effort"),
    ),
    Column(
        "true_trigger_delay_s",
        "From the start of the effort to the breath that it triggered.",
        _trigger_delay_s,
    ),
    Column(
        "true_excess_inspiratory_time_s", "From the effort's peak to the start of expiration.", _excess_time_s
    ),
    Column(
        "true_stacked_volume_ml",
        "The volume of a double trigger's breaths together.",
        lambda b: np.where(b["repeats"], 1000 * (b["top_volume"] - b["stack_base"]), np.nan),
    ),
    Column(
        "true_entrainment_delay_s",
        "From the breath to the effort that it set off.",
        lambda b: np.where(_entrains(b), b.seconds(b["entraining_delay"]), np.nan),
    ),
    Column(
        "true_ineffective_efforts",
        "How many efforts were wasted before the next breath.",
        itemgetter("ineffective_efforts"),
    ),
    Column(
        "true_flow_limited_source",
        "`effort`, `waveform_model`, `both` or `none`.",
        lambda b: Coded(_flow_limited_source(b), ("none", "effort", "waveform_model", "both")),
    ),
    Column(
        "true_effort_share_pct",
        "The share of a volume breath's pressure above PEEP that effort took.",
        lambda b: 100 * _effort_share(b),
    ),
    Column(
        "true_deformation",
        "The severity of the waveform model's dip.",
        lambda b: Coded(b["deformation"], SEVERITIES),
    ),
    Column("true_deformation_depth_pct", "The depth of that dip.", lambda b: 100 * b["deformation_depth"]),
)


def label_columns(table: str) -> list[Column]:
    own = (label for label in LABELS.values() if label.table == table)
    return [Column(label.column, label.definition({}), RULES[label.name]) for label in own]


def connected(records: Rows | Records) -> Rows:
    """Which of the kernel's breaths, or efforts, no disconnection touched. The rest say nothing of a lung."""
    return records["episodes"] & DISCONNECTION == 0


def asynchronous(rows: Columns, table: str) -> Rows:
    """Which breaths, or which efforts, the asynchrony index counts as events."""
    counted = (label for label in LABELS.values() if label.in_asynchrony_index and label.table == table)
    return np.any([rows[label.column] for label in counted], axis=0)


def asynchrony_index_pct(breaths: Any, asynchronous_breaths: Any, wasted_efforts: Any) -> Any:
    """From counts (Thille et al. 2006). NaN where there was neither a breath nor a wasted effort."""
    attempts = breaths + wasted_efforts
    return 100 * ((asynchronous_breaths + wasted_efforts) / np.where(attempts > 0, attempts, np.nan))
