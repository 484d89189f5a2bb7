"""Twins of staircases, with what the chart says. One twin is made, and the parts are tested without one."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from typer.testing import CliRunner

import ventloop as vl
from ventloop.cli.app import app
from ventloop.core.errors import InputError
from ventloop.dashboard.reports.twin import write_twin_report
from ventloop.patients import Patient
from ventloop.patients.populations.keys import flattened, nested
from ventloop.scenarios import load_scenario
from ventloop.sim import Simulation
from ventloop.sim.twins.blood_gas import gas_values
from ventloop.sim.twins.breath_selection import gather
from ventloop.sim.twins.charted import Charted
from ventloop.sim.twins.draft import Draft
from ventloop.sim.twins.ensemble import smooth
from ventloop.sim.twins.lung_prior import LungPrior
from ventloop.sim.twins.measurements import Measurements, wander
from ventloop.sim.twins.recoil import StraightLung
from ventloop.sim.twins.replay import Replay
from ventloop.sim.twins.stays import find_stays, visits

# Far from the preset: it stiffens early, and its airways shut above the lowest level.
PATIENT = {
    "preset": "ards_moderate",
    "lung": {"distension": {"onset": 4, "doubling": 10}, "airway_opening_pressure": 8},
}
VCV = {"mode": "vcv", "tidal_volume": 420, "rate": 20, "inspiratory_time": 0.9}
PCV = {"mode": "pcv", "pressure_above_peep": 14, "rate": 20, "inspiratory_time": 0.9}
CHART = {"sex": "female", "height": "1.6 m", "fio2": "60%", "pao2": "11 kPa", "paco2": 52, "ph": 7.3}


def staircase(settings, *steps, seconds=240):
    steps = [step if isinstance(step, dict) else {"peep": step} for step in steps]
    events = [{"at": n * seconds, "ventilator": step} for n, step in enumerate(steps) if n]
    scenario = {"patient": PATIENT, "ventilator": settings | steps[0], "events": events, "duration": "1 d"}
    return replace(Simulation(scenario).record(seconds * len(steps)), breath_markers=None, edi_uv=None)


def driving(simulation, peep, seconds=240):
    simulation.change_settings({"peep": peep})
    simulation.advance(seconds)
    return simulation.world.last_breath.top_plateau - simulation.world.last_breath.start_recoil


def steady(patient, settings):
    return Simulation({"patient": patient.changed({"drift": "none"}), "ventilator": settings})


@pytest.fixture(scope="module")
def twin():
    return vl.twin(staircase(VCV, 6, 10, 14), **CHART)


@pytest.fixture(scope="module")
def draws(twin):
    trial = load_scenario(twin.scenario, ["policies=[fixed, express]"])
    return [trial.patient_of(number) for number in range(0, 60, 5)]


def test_the_file_predicts_a_level_that_was_not_recorded(twin, tmp_path):
    truth = steady(Patient.model_validate(PATIENT), VCV | {"peep": 14})
    before, after = driving(truth, 14), driving(truth, 18, 4 * 3600)
    path = twin.save(tmp_path / "twin.yaml")
    run = vl.run(path, overrides=["ventilator.peep=18", "duration=60"], report=False, jobs=1).summary
    ours, stated = run.true_mean_driving_pressure_cmh2o[0], twin.predict().set_index("peep_cmh2o").loc[18]
    assert abs(ours - after) < min(0.5, abs(before - after) / 2)
    assert stated.driving_pressure_cmh2o == pytest.approx(ours, abs=0.05)
    assert stated.low_driving_pressure_cmh2o < after < stated.high_driving_pressure_cmh2o
    assert twin.predict(18).iloc[0].drop("peep_cmh2o").tolist() == stated.tolist()
    assert twin.scenario.patient.lung.airway_opening_pressure == pytest.approx(8, abs=0.5)
    with pytest.raises(InputError, match="PEEP of 50"):
        twin.predict([50])


def test_a_trials_draws_keep_every_level_and_shuffled_ones_do_not(twin, draws):
    def misses(patients):
        runs = [steady(patient, VCV | {"peep": 6}) for patient in patients]
        found = np.array([[driving(run, peep) for peep in (6, 10, 14)] for run in runs])
        return np.sqrt(np.mean((found[1:] - found[0]) ** 2, axis=0))

    random, columns = np.random.default_rng(0), np.array(twin.record.draws.rows).T
    mixed = [
        dict(zip(twin.record.draws.keys, row, strict=True)) for row in random.permuted(columns, axis=1).T
    ]
    lungs = [{key: row[key] for key in row if "lung" in key and "closing_p" not in key} for row in mixed[:12]]
    truth = Patient.model_validate(PATIENT)
    joint = misses([truth, *draws])
    assert joint.max() < 0.4
    assert misses([truth, *(draws[0].changed(nested(lung)) for lung in lungs)]).min() > 2 * joint.max()
    assert np.std([patient.lung.recruitment.recruitable for patient in draws]) > 0.02


def test_the_twin_and_its_draws_have_the_charted_values(twin, draws):
    for patient in (twin.scenario.patient, *draws):
        run = steady(patient, twin.scenario.ventilator)
        run.advance(120)
        gases = run.gases()
        assert (gases.pao2_mmhg, gases.paco2_mmhg) == pytest.approx((82.5, 52), rel=0.015)
        assert (gases.ph, patient.sex, patient.height) == (pytest.approx(7.3, abs=0.005), "female", 160)
    assert twin.scenario.ventilator.fio2 == 0.6
    assert len({patient.circulation.volume_status for patient in draws}) == len(draws)
    assert not {"sex", "height", "gas", "gas.shunt"} & set(twin.record.not_shown)


def test_the_ranges_are_in_the_summary_and_the_report(twin, tmp_path):
    words = twin.record.predictions[-1].driving_pressure_cmh2o.in_words()
    assert words in twin.describe() and "PaO2 83 mmHg" in twin.describe()
    assert words in write_twin_report(twin, tmp_path / "twin.html").read_text(encoding="utf-8")
    measured = [trace for trace in twin.plot().data if trace.name == "Measured"]
    assert measured[0].x == pytest.approx([6, 10, 14], abs=0.2)


@pytest.mark.parametrize(
    ("settings", "steps", "seconds"),
    [
        (VCV, (16, 12, 9), 400),
        (VCV, (9, {"peep": 13, "tidal_volume": 350, "rate": 24}, 17, 9), 60),
        (PCV, (9, {"peep": 13, "pressure_above_peep": 10}, 17), 60),
    ],
)
def test_the_true_lung_replays_its_recording_and_another_does_not(settings, steps, seconds):
    selected = gather(staircase(settings, *steps, seconds=seconds), None, None)
    base, stays = find_stays(selected, settings["mode"] == "vcv", 1)
    peeps = [step["peep"] if isinstance(step, dict) else step for step in steps]
    assert [stay.peep_cmh2o for stay in stays] == pytest.approx(peeps, abs=0.3)
    own = steps[int(np.argmin(np.abs(np.array(peeps) - base.peep_cmh2o)))]
    if isinstance(own, dict):  # a change of any other setting lasts
        settings = settings | own
    elif own == 17:
        settings = settings | steps[1] | {"peep": 17}
    else:
        settings = settings | {"peep": own}
    quiet = {"device": {"pressure_noise": 0, "flow_noise": 0}}
    replay = Replay(Draft(flattened({"patient": PATIENT, "ventilator": settings | quiet})), base, stays)
    measured = Measurements(stays, StraightLung.through(selected.typical), np.zeros(2))

    def misfit(patient):
        return np.mean(measured.residuals(replay(patient, np.ones(len(replay.times_s)))) ** 2)

    truth = Patient.model_validate(PATIENT)
    assert misfit(truth) < 3
    assert misfit(truth.changed({"lung": {"distension": {"doubling": 14}}})) > 5 * misfit(truth)


def test_hunting_is_one_level_and_a_stay_in_another_mode_is_not_fitted():
    assert not visits(gather(staircase(VCV, 9, 10, 9, 10, seconds=30), None, None))
    selected = gather(staircase(VCV, 9, PCV | {"peep": 12}, VCV | {"peep": 15}, seconds=45), None, None)
    assert [bool(stay.windows) for stay in find_stays(selected, True, 1)[1]] == [True, False, True]


@pytest.mark.parametrize("noise", [1, 6])
def test_the_smoother_gives_a_linear_models_posterior_and_notices_larger_errors(noise):
    random = np.random.default_rng(1)
    slopes = random.normal(size=(60, 3)) * [3, 0.2, 0]
    data = slopes @ [1, -1, 0] + noise * random.normal(size=60)
    found = smooth(lambda scores: slopes @ scores - data, random.normal(size=(600, 3)), random)
    assert found.widening == pytest.approx(noise, rel=0.35)
    covariance = np.linalg.inv(slopes.T @ slopes / found.widening**2 + np.eye(3))
    spread = np.sqrt(np.diag(covariance))
    assert found.members.std(axis=0) == pytest.approx(spread, rel=0.12)
    mean = covariance @ slopes.T @ data / found.widening**2
    assert np.all(np.abs(found.members.mean(axis=0) - mean) < 0.15 * spread)
    assert found.centre == pytest.approx(mean, abs=1e-6)


@pytest.mark.parametrize("seed", range(4))
def test_the_centre_of_a_curved_posterior_is_its_peak_whatever_the_members(seed):
    def residuals(scores):
        return np.array([3 * (scores[1] - scores[0] ** 2 / 2), scores[0] - 1])

    random = np.random.default_rng(seed)
    found = smooth(residuals, random.normal(size=(120, 2)), random)
    grid = np.mgrid[-2:2:0.005, -2:2:0.005].reshape(2, -1)
    peak = grid[:, np.argmin(np.sum(residuals(grid) ** 2 + grid**2, axis=0))]
    assert found.centre == pytest.approx(peak, abs=0.02)
    assert found.members.mean(axis=0) != pytest.approx(peak, abs=0.05)


def test_the_prior_of_drift_is_that_of_straight_lines_on_an_unknown_clock():
    random, times = np.random.default_rng(2), np.array([100.0, 400, 700, 2000])
    knots = np.cumsum(0.45 * 0.05 * random.standard_t(4, (20000, 7)), axis=1)
    starts = random.uniform(0, 600, len(knots))
    paths = [
        np.interp(t + np.r_[0, times], 600 * np.arange(7), row) for t, row in zip(starts, knots, strict=True)
    ]
    assert wander(times) @ wander(times).T == pytest.approx(
        np.cov((paths - np.array(paths)[:, :1])[:, 1:].T), rel=0.1
    )


@given(st.sampled_from(["ards", "normal", "copd"]), st.integers(0, 2**32), st.floats(0, 12))
def test_every_score_is_a_lung_that_can_exist(population, seed, size):
    start = Patient(preset="ards_mild")
    prior = LungPrior.of(population, flattened(start.model_dump()), 5)
    values = prior.values(size * np.random.default_rng(seed).normal(size=len(prior.keys)))
    assert start.changed(nested(values)).lung.airway_opening_pressure <= 5


@pytest.mark.parametrize(
    ("preset", "effort", "pao2", "paco2"),
    [("ards_severe", None, 280, 24), ("normal", None, 50, 90), ("ards_mild", {"rate": 24}, 90, 45)],
)
def test_a_gas_is_met_at_its_own_peep_whatever_the_preset_gives(preset, effort, pao2, paco2):
    patient = Patient.model_validate({"preset": preset, "effort": effort, "stop_when": None})
    scenario = load_scenario({"patient": patient, "ventilator": VCV | {"fio2": 0.6}})
    values = gas_values(
        scenario, patient, Charted.checked(None, fio2=0.6, pao2=pao2, paco2=paco2, gas_peep=12)
    )
    run = steady(patient.changed({"gas": values}), VCV | {"fio2": 0.6, "peep": 12})
    run.advance(900)
    assert (run.gases().pao2_mmhg, run.gases().paco2_mmhg) == pytest.approx((pao2, paco2), rel=0.04)


def test_a_gas_that_the_breaths_cannot_give_is_refused():
    scenario = load_scenario({"patient": "normal", "ventilator": {"tidal_volume": 200, "rate": 10}})
    with pytest.raises(InputError, match="No dead space gives a PaCO2 of 20"):
        gas_values(scenario, scenario.patient, Charted(paco2=20))


@pytest.mark.parametrize(
    ("chart", "message"),
    [
        ({"sex": "f"}, "'male' or 'female'"),
        ({"height": 1.7}, "write '1.7 m'"),
        ({"height": float("nan")}, "finite"),
        ({"fio2": 60}, "write 60%"),
        ({"paco2": 5.3}, "write '5.3 kPa'"),
        ({"pao2": 80, "paco2": 40}, "`pao2` without `fio2`"),
        ({"ph": 7.3}, "`ph` without `paco2`"),
        ({"gas_peep": 8}, "`gas_peep` without `paco2`"),
        ({"pao2": 120, "paco2": 40, "fio2": 0.21}, "hold only 100"),
        ({"ph": 7.7, "paco2": 80}, "base excess of 68"),
    ],
)
def test_a_chart_is_checked_before_the_recording_is_read(chart, message):
    with pytest.raises(InputError, match=message):
        vl.twin("absent.csv", **chart)


def test_the_command_hands_on_every_charted_value(monkeypatch):
    seen = {}
    monkeypatch.setattr(Charted, "checked", lambda sex, **amounts: seen.update(amounts, sex=sex) or 1 / 0)
    chart = {key: str(value) for key, value in CHART.items()} | {"gas_peep": "9"}
    flags = [word for key, value in chart.items() for word in (f"--{key.replace('_', '-')}", value)]
    CliRunner().invoke(app, ["twin", "absent.csv", "--out", "twin.yaml", *flags])
    assert seen == chart
