"""The error of `steady_breaths: repeat` against `integrate`, and that nothing else changes a number.

python benchmarks/repeats.py

The tolerances were chosen on other seeds than these.
"""

import itertools
import tempfile
from pathlib import Path
from typing import Any

import pandas as pd

from ventloop.scenarios import load_scenario
from ventloop.sim import Results, Simulation, run_scenario
from ventloop.sim.results.sinks import MemorySink
from ventloop.sim.runner.case import run_case

WAYS = ("repeat", "integrate")
JUDGED = {
    "volume": "vt_ml",
    "elastance": "true_elastance_cmh2o_l",
    "PaO2": "true_pao2_mmhg",
    "PaCO2": "true_paco2_mmhg",
}
SETTINGS = {"rate": 22, "peep": 8, "fio2": 0.6}
VENTILATORS = {
    "VCV": SETTINGS | {"tidal_volume": "6 mL/kg", "inspiratory_time": 0.7, "pause": 0.2},
    "PCV": SETTINGS | {"mode": "pcv", "pressure_above_peep": 14, "inspiratory_time": 0.9},
    "VCV at 35/min": SETTINGS | {"tidal_volume": "5 mL/kg", "inspiratory_time": 0.6, "rate": 35},
}
PEEPS = (12, 18, 22, 14, 10, 5, 16, 9, 6, 13, 8)
STEPS = [{"at": 1807 * step, "ventilator": {"peep": peep}} for step, peep in enumerate(PEEPS, 1)]
PATIENTS = 40
COHORTS: dict[str, dict[str, Any]] = {
    "ards": {"population": "ards"},
    "ards, published drift": {"population": "ards", "patient": {"drift": "published"}},
    "copd": {"population": "copd"},
    "ards of format 1": {"population": "ards", "format_version": 1},
}
TRIAL = {
    "seed": 12,
    "duration": "24 h",
    "cohort": {"population": "ards", "size": 60},
    "ventilator": VENTILATORS["VCV"],
    "policies": ["ardsnet_low", "express", "min_elastance", "adaptive"],
    "output": {"breaths": False},
}


def minutes(cohort: dict[str, Any], ventilator: dict[str, Any]) -> dict[str, str]:
    """With no shared care, so that both ways meet the same settings."""
    given = {"seed": 11, "duration": "6 h", "cohort": cohort | {"size": PATIENTS}, "events": STEPS}
    given |= {"ventilator": ventilator, "care": "none", "output": {"breaths": False}}
    scenarios, errors, repeated, breaths = (
        [load_scenario(given | {"steady_breaths": way}) for way in WAYS],
        [],
        0,
        0,
    )
    for number in range(PATIENTS):
        trends = []
        for scenario in scenarios:
            sink = MemorySink({})
            run_case(scenario.for_patient(number), scenario.policies[0], sink, number)
            trends.append(sink.frames()["trends"][list(JUDGED.values())])
        errors.append(100 * (trends[0] / trends[1] - 1).abs())
        simulation = Simulation(scenarios[0], number)
        simulation.advance(60 * (len(trends[0]) - 1))
        repeated, breaths = repeated + simulation.stretch.repeated, breaths + simulation.world.breath.number
    error = pd.concat(errors)  # a minute that only one way has is NaN, and so not within 1%
    return {
        "minutes": f"{len(error):,}",
        "repeated": f"{100 * repeated / breaths:.0f}%",
        "all within 1%": f"{100 * (error <= 1).all(axis=1).mean():.2f}%",
        **{name: f"{error[one].quantile(0.99):.2f} ({error[one].max():.1f})" for name, one in JUDGED.items()},
    }


def paired_differences(folder: Path) -> None:
    trials = [run_scenario(TRIAL | {"steady_breaths": way}, folder / way) for way in WAYS]
    place = ["policy", "patient", "time_s"]
    ours, theirs = (
        one.table("trends", columns=[*place, *JUDGED.values()]).set_index(place) for one in trials
    )
    within = ((ours / theirs - 1).abs() <= 0.01).all(axis=1).groupby("policy").mean()
    print("With decisions that can part, the minutes within 1% are, in %:", (100 * within).round(1).to_dict())
    found = [one.compare() for one in trials]
    repeated, integrated = (one[one["by"] == "all"].set_index(["policy", "outcome"]) for one in found)
    width = integrated["difference_high"] - integrated["difference_low"]
    moved = (100 * (repeated["difference"] - integrated["difference"]).abs() / width)[width > 0]
    print(
        f"{len(moved)} paired differences move by {moved.median():.1f}% of their intervals' widths in the "
        f"median, and {moved.max():.1f}% at most, in {moved.idxmax()}"
    )


class Interrupted(BaseException):
    pass


def run_in_two_goes(scenario: dict[str, Any], out: Path) -> Results:
    def interrupt(done: float, total: float) -> None:
        if done > total / 2:
            raise Interrupted

    try:
        run_scenario(scenario, out, jobs=1, progress=interrupt)
    except Interrupted:
        return run_scenario(scenario, out, jobs=1)
    raise RuntimeError("The run was not interrupted.")


def other_routes(folder: Path) -> None:
    from distributed import LocalCluster

    scenario = TRIAL | {"duration": "2 h", "cohort": {"population": "ards", "size": 6}}
    expected = run_scenario(scenario, folder / "plain", jobs=1)
    with LocalCluster(n_workers=2, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster:
        by_dask = run_scenario(scenario, folder / "dask", scheduler=cluster.scheduler_address)
    routes = {
        "Breaths on": run_scenario(scenario | {"output": {}}, folder / "breaths", jobs=1),
        "Waveforms on": run_scenario(scenario | {"output": {"waveforms": True}}, folder / "waves", jobs=1),
        "Two jobs": run_scenario(scenario, folder / "jobs", jobs=2),
        "Dask": by_dask,
        "A resume": run_in_two_goes(scenario, folder / "resumed"),
    }
    for name, results in routes.items():
        differing = [
            table for table in expected.tables if not results.table(table).equals(expected.table(table))
        ]
        print(
            f"{name}: "
            + (f"DIFFERS in {differing}" if differing else f"identical in {list(expected.tables)}")
        )


def main() -> None:
    rows = {
        (cohort, mode): minutes(COHORTS[cohort], VENTILATORS[mode])
        for cohort, mode in itertools.product(COHORTS, VENTILATORS)
    }
    print("The error of each minute in %, as the 99th percentile (and the largest):")
    print(pd.DataFrame(rows).T.to_string())
    with tempfile.TemporaryDirectory() as folder:
        paired_differences(Path(folder))
        other_routes(Path(folder))


if __name__ == "__main__":
    main()
