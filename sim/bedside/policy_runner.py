"""Carries out a policy's steps at the bedside, and shows it what can be seen there."""

import weakref
from collections.abc import Callable, Generator
from typing import Any

from ...controllers import Care, Decide, Observation, Policy, Steps
from ...core.errors import InputError
from ...core.plugins.watchdog import PluginError, at, explain, label_of, watched
from .clock import At, Process, Turn
from .policy_steps import Observer, StepPerformer
from .simulation import Simulation

MOST_STEPS_AT_ONE_TIME = 1000
_FINISHED = object()


def start_policy(
    simulation: Simulation, policy: Policy, care: Care | None, on_decision: Callable[[Decide, str], None]
) -> list["PolicyRunner"]:
    """Hands the ventilator to a policy and the shared care. `on_decision` is told which of them decided."""
    rules = care.rules_for(policy) if care else {}
    own = PolicyRunner(
        simulation, policy.run, "policy", policy.title, on_decision, policy.sees_truth, "rescue" in rules
    )
    return [own, *(PolicyRunner(simulation, rule, "care", name, on_decision) for name, rule in rules.items())]


class PolicyRunner:
    def __init__(
        self,
        simulation: Simulation,
        protocol: Callable[[Observation], Steps[None]],
        role: str,
        title: str,
        on_decision: Callable[[Decide, str], None],
        sees_truth: bool = False,
        shared_rescue: bool = False,
    ) -> None:
        simulation = weakref.proxy(simulation)
        self._simulation, self._protocol, self._title = simulation, protocol, title
        self._turn = Turn.POLICY if role == "policy" else Turn.CARE
        self._performer = StepPerformer(
            simulation, self._turn, sees_truth, lambda step: on_decision(step, role)
        )
        self._owner = type(getattr(protocol, "__self__", protocol))
        self._observer, self._dismissed = Observer(simulation, shared_rescue), False
        simulation.env.process(self._run())

    def dismiss(self) -> None:
        """No further step is taken, and the settings stay as they are."""
        self._dismissed = True

    def _run(self) -> Process:
        simulation = self._simulation
        yield At(simulation.env, simulation.tick, self._turn)
        try:
            seen = self._observer.observe({})
            with self._watched():
                steps = self._protocol(seen)
                if not isinstance(steps, Generator):
                    raise InputError("run() must yield its steps, and it has no yield")
            step, at_once = self._next(steps, None), 0
            while step is not _FINISHED and not self._dismissed:
                before = simulation.tick
                results = yield from self._performer.carry_out(step)
                at_once = at_once + 1 if simulation.tick == before else 0
                if at_once > MOST_STEPS_AT_ONE_TIME:
                    raise InputError(f"it took {MOST_STEPS_AT_ONE_TIME} steps without a Wait or a Record")
                step = self._next(steps, self._observer.observe(results))
        except PluginError:
            raise
        except Exception as error:
            label = label_of(self._owner, simulation.patient_number, self._title)
            raise PluginError(f"{label}{at(simulation.time_s)}: {explain(error)}") from error

    def _next(self, steps: Any, seen: Observation | None) -> object:
        with self._watched():
            try:
                return steps.send(seen)
            except StopIteration:
                return _FINISHED

    def _watched(self) -> watched:
        simulation = self._simulation
        return watched(self._owner, simulation.patient_number, simulation.time_s, title=self._title)
