"""The heartbeat, deformations and passing episodes, step by step. Every draw is keyed by its time."""

import math
from typing import Annotated, get_args

import numpy as np

from ..core.jit import part
from ..core.random import stream_key, uniform
from ..core.records import Floats, Record
from .disturbance_spec import EpisodeKind
from .patient import Patient

EPISODES: tuple[EpisodeKind, ...] = get_args(EpisodeKind)
COUGH, SECRETIONS, OBSTRUCTION, DISCONNECTION, DROPOUT = (1 << bit for bit in range(len(EPISODES)))
SEVERITIES = ("none", "mild", "intermediate", "severe")
LEAK_REFERENCE_CMH2O = 10.0

_LEAST_LEAK_L_MIN = 0.001  # a smaller one acts as a resistance so large that rounding swamps the pressure
_SHAPE_POINTS = 129
_COUGH_S = 0.5
_FLUTTER_S = 0.03  # assumed


class EpisodeState(Record):
    """One kind of episode. Times are in steps."""

    key: int
    chance: float  # of a start, each second
    steps: int
    strength: float
    start: int
    end: int


class Deforming(Record):
    key: int
    chance: float
    chosen: int  # an index into SEVERITIES, or 0 for any
    least_depth: Annotated[Floats, len(SEVERITIES)]
    most_depth: Annotated[Floats, len(SEVERITIES)]
    profile: Annotated[Floats, _SHAPE_POINTS]

    severity: int  # of the breath under way
    depth: float
    peak: float
    start: int
    steps: int
    pressure: float


class Disturbances(Record):
    possible: bool  # if not, the kernel skips all of this
    steps_per_second: int
    leak: float  # L/s at 1 cmH2O, rising with the root of pressure
    heart_size: float
    heart_turn: float  # radians a step
    cough: EpisodeState
    secretions: EpisodeState
    obstruction: EpisodeState
    disconnection: EpisodeState
    dropout: EpisodeState
    deforming: Deforming

    under_way: int  # a bit for each kind of episode
    muscle_pressure: float
    heart_pressure: float
    resistance: float


@part
def is_under_way(episode: EpisodeState, tick: int, second: int) -> bool:
    """`second` is the number of the second that starts at this tick, or -1."""
    if second >= 0 and tick >= episode.end and _starts(episode, second):
        episode.start, episode.end = tick, tick + episode.steps
    return tick < episode.end


@part
def _starts(episode: EpisodeState, second: int) -> bool:
    return uniform(episode.key, second) < episode.chance


@part
def quiet_until(state: Disturbances, tick: int, latest: int) -> int:
    """The first tick from `tick` on that has an episode, or else `latest`."""
    rate = state.steps_per_second
    for episode in (state.cough, state.secretions, state.obstruction, state.disconnection, state.dropout):
        if tick < episode.end:
            return tick
        if episode.chance > 0.0:
            for second in range(-(-tick // rate), latest // rate + 1):
                if _starts(episode, second):
                    latest = min(latest, second * rate)
                    break
    return latest


@part
def disturb(state: Disturbances, tick: int) -> None:
    rate = state.steps_per_second
    second = tick // rate if tick % rate == 0 else -1
    state.under_way, state.resistance = 0, 0.0
    state.muscle_pressure = deform(state.deforming, tick)
    if is_under_way(state.cough, tick, second):
        state.under_way |= COUGH
        steps = state.cough.end - state.cough.start
        coughs = max(round(steps / rate / _COUGH_S), 1)
        pulse = math.sin(math.pi * coughs * (tick - state.cough.start + 0.5) / steps)
        state.muscle_pressure -= state.cough.strength * pulse**4
    if is_under_way(state.secretions, tick, second):
        state.under_way |= SECRETIONS
        position = tick / (rate * _FLUTTER_S)
        bubble = uniform(state.secretions.key, -1 - int(position))
        state.resistance += state.secretions.strength * bubble * (position % 1.0)  # builds up, then bursts
    if is_under_way(state.obstruction, tick, second):
        state.under_way |= OBSTRUCTION
        state.resistance += state.obstruction.strength
    if is_under_way(state.disconnection, tick, second):
        state.under_way |= DISCONNECTION
    if is_under_way(state.dropout, tick, second):
        state.under_way |= DROPOUT
    state.heart_pressure = 0.0
    if state.heart_size > 0.0:
        state.heart_pressure = state.heart_size * heartbeat(state.heart_turn, tick)


@part
def heartbeat(turn: float, tick: int) -> float:
    """Two harmonics with an amplitude of about 1, in the middle of a step of `turn` radians."""
    angle = turn * (tick + 0.5)
    return 0.85 * math.sin(angle) + 0.28 * math.sin(2.0 * angle)


@part
def deform(state: Deforming, tick: int) -> float:
    state.pressure = 0.0
    if state.severity > 0 and tick - state.start < state.steps:
        position = (tick - state.start + 0.5) / state.steps * (_SHAPE_POINTS - 1)
        point = int(position)
        before, after = state.profile[point], state.profile[point + 1]
        state.pressure = state.peak * (before + (after - before) * (position - point))
    return state.pressure


@part
def choose_deformation(state: Deforming, breath: int, tick: int, steps: int, undeformed: float) -> None:
    """Decides on a new breath, from the length and the mean undeformed pressure of the last inspiration."""
    state.severity, state.depth = 0, 0.0
    if undeformed > 0.0 and uniform(state.key, 3 * breath) < state.chance:
        state.severity = state.chosen or 1 + int(3.0 * uniform(state.key, 3 * breath + 1))
        least, most = state.least_depth[state.severity], state.most_depth[state.severity]
        state.depth = least + (most - least) * uniform(state.key, 3 * breath + 2)
        state.peak, state.start, state.steps = state.depth * undeformed, tick, steps


def start_disturbances(state: Disturbances, seed: int, patient_number: int, steps_per_second: int) -> None:
    state.steps_per_second = steps_per_second
    state.deforming.key = stream_key(seed, patient_number, "deformation")
    for kind in EPISODES:
        getattr(state, kind).key = stream_key(seed, patient_number, kind)


def change_disturbances(state: Disturbances, patient: Patient) -> None:
    rate, episodes = state.steps_per_second, patient.episodes
    leak = patient.leak if patient.leak >= _LEAST_LEAK_L_MIN else 0.0
    state.leak = leak / 60 / math.sqrt(LEAK_REFERENCE_CMH2O)
    state.heart_size = patient.cardiac.pressure if patient.cardiac else 0.0
    state.heart_turn = 2 * math.pi * patient.cardiac.rate / 60 / rate if patient.cardiac else 0.0
    for kind in EPISODES:
        episode, spec = getattr(state, kind), getattr(episodes, kind)
        episode.chance, episode.steps = spec.per_hour / 3600, round(spec.duration * rate)
    state.cough.strength = episodes.cough.pressure
    state.secretions.strength, state.obstruction.strength = (
        episodes.secretions.resistance,
        episodes.obstruction.resistance,
    )

    deforming = state.deforming
    deforming.chance = patient.deformation.rate if patient.deformation else 0.0
    if patient.deformation:
        from ..fitting.waveform_models import SEVERITY_DEPTH, deformation_shape

        severity = patient.deformation.severity
        deforming.chosen = 0 if severity == "mixed" else SEVERITIES.index(severity)
        deforming.profile[:] = deformation_shape(np.linspace(0, 1, _SHAPE_POINTS))
        for index, name in enumerate(SEVERITIES[1:], 1):
            deforming.least_depth[index], deforming.most_depth[index] = SEVERITY_DEPTH[name]
    chances = (getattr(state, kind).chance for kind in EPISODES)
    state.possible |= any((state.heart_size, deforming.chance, *chances))


def start_episode(state: Disturbances, kind: EpisodeKind, tick: int) -> None:
    episode = getattr(state, kind)
    episode.start, episode.end = tick, tick + episode.steps
    state.possible = True
