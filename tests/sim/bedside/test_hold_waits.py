"""A wait for a hold ends when someone who looked every half second would see the hold over."""

import math

from hypothesis import given
from hypothesis import strategies as st

from ventloop.controllers import Hold, Policy, Wait
from ventloop.sim import Simulation
from ventloop.sim.bedside.policy_runner import start_policy
from ventloop.sim.bedside.policy_steps import perform


def by_looking(simulation, hold):
    vent = simulation.world.ventilator
    simulation.request_hold(hold.kind, hold.seconds)
    while vent.holding or getattr(vent, f"{hold.kind}_hold"):
        simulation.advance(0.5)
    return simulation.time_s, getattr(vent, f"{hold.kind}_hold_pressure")


def by_policy(simulation, start_s, hold):
    shown = []

    class Holding(Policy):
        name = "holding"

        def run(self, seen):
            yield Wait(start_s)
            shown.append((yield hold))

    _runners = start_policy(simulation, Holding(), None, lambda *_: None)
    simulation.advance(start_s + 200)
    return shown[0].time_s, shown[0].held_pressure_cmh2o


@given(
    hold=st.builds(Hold, st.sampled_from(["inspiratory", "expiratory"]), st.sampled_from([0.1, 0.5, 2, 7.3])),
    start_s=st.integers(100, 30000).map(lambda tick: tick / 100),
    effort=st.sampled_from(["none", {}]),
    mode=st.sampled_from(["vcv", "prvc"]),
)
def test_a_hold_is_over_at_the_first_look_that_finds_it_so(hold, start_s, effort, mode):
    fresh = Simulation({"patient": {"preset": "ards_mild", "effort": effort}, "ventilator": {"mode": mode}})
    looking, performing = fresh.copy(), fresh.copy()
    looking.advance(start_s)
    performing.advance(start_s)
    expected, seen = by_looking(looking, hold), perform(performing, hold)
    assert (seen.time_s, seen.held_pressure_cmh2o) == expected == by_policy(fresh, start_s, hold)
    assert performing.time_s == seen.time_s


def test_a_hold_is_given_up_when_no_breath_comes():
    patient = {"preset": "normal", "stop_when": "none"}
    simulation = Simulation({"patient": patient, "ventilator": {"mode": "psv", "apnoea_time": "none"}})
    seen = perform(simulation, Hold("inspiratory"))
    assert seen.time_s == 130 and math.isnan(seen.held_pressure_cmh2o)
    assert not simulation.world.ventilator.inspiratory_hold
