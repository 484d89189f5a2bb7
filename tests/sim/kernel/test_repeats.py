"""Repeated breaths, against `steady_breaths: integrate`."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ventloop.core.records import clone
from ventloop.scenarios import load_scenario
from ventloop.sim import Simulation
from ventloop.sim.bedside.breath_collector import BreathCollector

VCV = {"tidal_volume": "6 mL/kg", "rate": 22, "peep": 8, "fio2": 0.6, "inspiratory_time": 0.7, "pause": 0.2}
PCV = {"mode": "pcv", "pressure_above_peep": 14, "rate": 23, "peep": 8, "fio2": 0.6, "inspiratory_time": 0.9}
STEPS = [{"at": 600 * step + 7, "ventilator": {"peep": peep}} for step, peep in enumerate((16, 10, 5), 1)]
JUDGED = ["vt_ml", "true_elastance_cmh2o_l", "true_pao2_mmhg", "true_paco2_mmhg"]
DRIFTING = {"preset": "ards_moderate", "drift": "published", "stop_when": "none"}
EFFORT = {"rate": 17, "peak_pressure": 6}


def both(run, scenario):
    return [run(scenario | {"steady_breaths": way}) for way in ("repeat", "integrate")]


def share_repeated(scenario):
    simulation = Simulation(scenario)
    simulation.advance(simulation.scenario.duration)
    return simulation.stretch.repeated / simulation.world.breath.number


def test_it_is_the_default_from_format_2():
    assert load_scenario({"patient": "normal"}).steady_breaths == "repeat"
    assert load_scenario({"patient": "normal", "format_version": 1}).steady_breaths == "integrate"
    assert share_repeated({"patient": "normal", "steady_breaths": "integrate"}) == 0


@pytest.mark.parametrize("ventilator", [VCV, PCV], ids=["vcv", "pcv"])
@pytest.mark.parametrize("preset", ["ards_severe", "copd"])
def test_every_minute_is_near_the_reference(tables_of, preset, ventilator):
    patient = DRIFTING | {"preset": preset}
    scenario = {"seed": 2, "duration": 2400, "patient": patient, "ventilator": ventilator, "events": STEPS}
    repeated, integrated = both(tables_of, scenario)
    assert share_repeated(scenario) > 0.7
    np.testing.assert_allclose(repeated.trends[JUDGED], integrated.trends[JUDGED], rtol=0.005)
    output, collapsed = "true_cardiac_output_l_min", "true_collapsed_pct"
    np.testing.assert_allclose(repeated.trends[output], integrated.trends[output], rtol=0.002)
    np.testing.assert_allclose(repeated.trends[collapsed], integrated.trends[collapsed], atol=0.15)

    # Each breath has its row, at its own step, with every column filled in.
    one, other = repeated.breaths, integrated.breaths
    exact = [*one.select_dtypes(exclude=float), "start_s", "ti_s", "te_s"]
    pd.testing.assert_frame_equal(one[exact], other[exact], check_exact=True)
    pd.testing.assert_frame_equal(one, other, rtol=0.015, atol=0.15)
    np.testing.assert_allclose(one["true_drift_factor"], other["true_drift_factor"], rtol=1e-4)


def test_repeated_breaths_have_fresh_noise(tables_of):
    scenario = {"patient": "normal", "duration": 300, "ventilator": VCV | {"rate": 20}}
    scenario["output"] = {"waveforms": True}
    repeated, integrated = (run.waveforms["pressure_cmh2o"].to_numpy() for run in both(tables_of, scenario))
    noise = load_scenario(scenario).ventilator.device.pressure_noise
    assert share_repeated(scenario) > 0.9
    assert np.diff(repeated.reshape(100, -1)[20:], axis=0).std() == pytest.approx(noise * 2**0.5, rel=0.05)
    assert np.abs(repeated - integrated).max() < 0.02 < noise


@pytest.mark.parametrize(
    ("patient", "ventilator"),
    [
        ({"effort": EFFORT}, VCV),
        ({"effort": EFFORT | {"entrainment": {"ratio": "1:3"}}}, VCV),
        ({"cardiac": {}}, VCV),
        ({"deformation": {"rate": 0.05}}, VCV),
        ({}, VCV | {"mode": "prvc", "pause": 0}),
        ({}, VCV | {"pressure_limit": 18}),
        ({}, VCV | {"rate": 4}),
        ({}, VCV | {"tidal_volume": 50}),
    ],
    ids=["effort", "entrained", "heartbeat", "deformed", "adapting", "limited", "slow", "dead space"],
)
def test_what_may_differ_from_breath_to_breath_is_integrated(tables_of, patient, ventilator):
    scenario = {"duration": 200, "patient": DRIFTING | patient, "ventilator": ventilator}
    repeated, integrated = both(tables_of, scenario)
    pd.testing.assert_frame_equal(repeated.breaths, integrated.breaths, check_exact=True)


def test_random_episodes_start_at_their_own_steps(tables_of):
    episodes = {kind: {"per_hour": 6} for kind in ("cough", "secretions", "disconnection", "dropout")}
    scenario = {"seed": 3, "duration": 1800, "patient": DRIFTING | {"episodes": episodes}, "ventilator": VCV}
    scenario["output"] = {"waveforms": True}
    repeated, integrated = both(tables_of, scenario)
    marks = [f"true_{kind}" for kind in episodes]
    assert share_repeated(scenario) > 0.4
    assert integrated.waveforms[marks].any().all()
    pd.testing.assert_frame_equal(repeated.waveforms[marks], integrated.waveforms[marks])


def test_a_patient_is_stopped_within_a_stretch(tables_of):
    hypoventilated = [{"at": 10, "ventilator": {"rate": 6, "tidal_volume": 300, "fio2": 1}}]
    patient = {"preset": "ards_moderate", "stop_when": {"ph_below": 7.1}}
    scenario = {"duration": "6 h", "patient": patient, "ventilator": VCV, "events": hypoventilated}
    scenario |= {"care": "none"}
    repeated, integrated = (run.summary["true_stopped_at_s"] for run in both(tables_of, scenario))
    assert 300 < integrated < 6 * 3600
    assert repeated == pytest.approx(integrated, abs=8)


def test_any_change_to_the_world_ends_a_stretch():
    simulation = Simulation({"patient": "normal", "ventilator": VCV})
    simulation.advance(100)
    assert simulation.stretch.done < simulation.stretch.length - 10
    before = float(simulation.world.last_breath.peak_pressure)
    simulation.world.lung.inflow_resistance += 10
    simulation.advance(6)
    assert simulation.world.last_breath.peak_pressure > before + 4


def test_the_world_is_true_in_the_middle_of_a_repeated_breath():
    def states(scenario):
        simulation, seen = Simulation(scenario), []
        for _ in range(150):
            simulation.advance(1.37)
            world = clone(simulation.world)
            seen.append(
                (world.breath.number, world.ventilator.phase, world.lung.pressure, world.circuit.flow)
            )
        return np.array(seen)

    np.testing.assert_allclose(*both(states, {"patient": DRIFTING, "ventilator": PCV}), atol=0.03)


CHANGES = st.one_of(
    st.builds(lambda peep: {"ventilator": {"peep": peep}}, st.integers(4, 18)),
    st.builds(lambda rate: {"ventilator": {"rate": rate}}, st.integers(12, 30)),
    st.builds(lambda fio2: {"ventilator": {"fio2": fio2}}, st.sampled_from([0.5, 1])),
    st.builds(lambda mode: {"ventilator": {"mode": mode}}, st.sampled_from(["vcv", "pcv"])),
    st.builds(lambda kind: {"hold": kind}, st.sampled_from(["inspiratory", "expiratory"])),
    st.builds(lambda kind: {"episode": kind}, st.sampled_from(["secretions", "obstruction", "dropout"])),
    st.builds(lambda value: {"patient": {"lung": {"compliance": value}}}, st.integers(25, 60)),
    st.builds(lambda value: {"patient": {"lung": {"resistance": value}}}, st.integers(10, 25)),
    st.builds(lambda leak: {"patient": {"leak": leak}}, st.sampled_from([0, 1])),
    st.just({"ventilator": {"device": {"ringing": 0.3, "flow_lag": 0.03}}}),
)
# These can trigger a breath, and a trigger that moves by a step moves every breath after it.
TRIGGERING = st.one_of(
    st.builds(lambda kind: {"episode": kind}, st.sampled_from(["cough", "disconnection"])),
    st.builds(lambda effort: {"patient": {"effort": effort}}, st.sampled_from([EFFORT, "none"])),
    st.builds(lambda cardiac: {"patient": {"cardiac": cardiac}}, st.sampled_from([{}, "none"])),
)
TIMES = st.integers(3000, 50_000).map(lambda tick: tick / 100)


@st.composite
def eventful(draw, changes):
    events = [{"at": draw(TIMES)} | change for change in draw(st.lists(changes, min_size=1, max_size=6))]
    calm = {"at": 501, "patient": {"effort": "none", "cardiac": "none"}}
    ventilator = draw(st.sampled_from([VCV, PCV])) | {"pressure_above_peep": 14, "pressure_limit": 70}
    scenario = {"seed": draw(st.integers(0, 99)), "patient": DRIFTING, "ventilator": ventilator}
    return scenario | {"duration": 780, "events": [*events, calm]}


@given(eventful(CHANGES | TRIGGERING), st.lists(TIMES, max_size=8), TIMES, TIMES)
@settings(max_examples=30)
def test_looking_at_a_stretch_changes_nothing(scenario, pauses, heard_from, copied_at):
    def breaths_from(simulation, collector):
        simulation.advance(780 - simulation.time_s)
        assert simulation.stretch.repeated > 0
        return collector.tables()[0], simulation.gases()

    plain, watched = Simulation(scenario), Simulation(scenario)
    expected, gases = breaths_from(plain, BreathCollector(plain))
    collector = BreathCollector(watched)
    watched.listen(lambda _: None, 50, watched.ticks(heard_from), watched.ticks(heard_from + 40))
    for time_s in sorted({*pauses, copied_at}):
        watched.advance(time_s - watched.time_s)
        watched.monitor()
        if time_s == copied_at:
            copy = watched.copy()
    for simulation, listener in ((watched, collector), (copy, BreathCollector(copy))):
        found, found_gases = breaths_from(simulation, listener)
        pd.testing.assert_frame_equal(
            found, expected.tail(len(found)).reset_index(drop=True), check_exact=True
        )
        assert found_gases == gases


def both_untriggered_and_within_1_pct(tables_of, scenario):
    scenario["ventilator"]["flow_trigger"] = "none"
    repeated, integrated = both(tables_of, scenario)
    np.testing.assert_allclose(repeated.trends[JUDGED], integrated.trends[JUDGED], rtol=0.01)
    return repeated, integrated


@given(eventful(CHANGES))
@settings(max_examples=30)
def test_events_find_the_lung_as_integration_has_it(tables_of, scenario):
    repeated, integrated = both_untriggered_and_within_1_pct(tables_of, scenario)
    timing, read = ["start_s", "ti_s", "te_s"], ["plateau_cmh2o", "total_peep_cmh2o", "pip_cmh2o"]
    pd.testing.assert_frame_equal(repeated.breaths[timing], integrated.breaths[timing], check_exact=True)
    np.testing.assert_allclose(repeated.breaths[read], integrated.breaths[read], rtol=0.01)


@given(eventful(TRIGGERING))
@settings(max_examples=20)
def test_no_effort_or_disturbance_is_lost_in_a_stretch(tables_of, scenario):
    repeated, integrated = both_untriggered_and_within_1_pct(tables_of, scenario)
    pd.testing.assert_frame_equal(repeated.efforts, integrated.efforts, check_exact=True)
    labels = list(integrated.breaths.select_dtypes(bool))
    pd.testing.assert_frame_equal(repeated.breaths[labels], integrated.breaths[labels])


@pytest.mark.parametrize("rate", [33, 35, 40])
def test_tidal_recruitment_does_not_depend_on_which_step_a_breath_ends(tables_of, rate):
    ventilator = {"rate": rate, "peep": 5, "fio2": 1, "inspiratory_time": 0.7}
    scenario = {"duration": 900, "patient": "ards_severe", "ventilator": ventilator}
    repeated, integrated = (run.trends["true_tidal_recruitment_pct"] for run in both(tables_of, scenario))
    assert share_repeated(scenario) > 0.5 and integrated.min() > 1
    assert repeated.tolist() == pytest.approx(integrated.tolist(), rel=0.02)


def test_a_leak_that_triggers_only_the_longer_expirations_is_not_missed(tables_of):
    patient = {"preset": "copd", "drift": "published", "leak": 13.75, "stop_when": "none"}
    scenario = {"seed": 2, "duration": 3600, "patient": patient, "ventilator": PCV | {"rate": 27}}
    repeated, integrated = (run.breaths["true_auto_trigger"] for run in both(tables_of, scenario))
    assert 0.05 < integrated.mean() < 0.5
    assert repeated.tolist() == integrated.tolist()
