"""The speed of trials and of a breathing patient, beside the release of format 1 and `solve_ivp`.

python benchmarks/trials.py

Times are CPU times on one core. Each release has a process of its own, which first runs a small case to load
its code. The two then take turns, so that a busy machine slows both. Each runs its own default physiology.
"""

import json
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from engine import BASELINE_BREATHS, DAY_S, baseline_s, peak_mb

ROUNDS = 5
VCV = {"tidal_volume": "6 mL/kg", "rate": 22, "peep": 8, "fio2": 0.6, "inspiratory_time": 0.7, "pause": 0.2}
POLICIES = ["ardsnet_low", "express", "min_elastance"]
BREATHING = {
    "seed": 1,
    "patient": {"preset": "ards_mild", "drift": "stochastic", "effort": {"rate": 20, "peak_pressure": 7}},
    "ventilator": {"mode": "psv", "pressure_above_peep": 10, "peep": 8, "fio2": 0.5},
}


def trial(patients: int, days: float = 1, **ventilator: Any) -> dict[str, Any]:
    return {
        "seed": 7,
        "duration": days * DAY_S,
        "cohort": {"population": "ards", "size": patients},
        "ventilator": VCV | ventilator,
        "policies": POLICIES,
        "output": {"breaths": False},
    }


def timed(scenario: dict[str, Any]) -> dict[str, float]:
    """A stopped patient counts for the time until then."""
    from ventloop.sim import run_scenario

    with tempfile.TemporaryDirectory() as folder:
        began = time.process_time()
        results = run_scenario(scenario, f"{folder}/out", jobs=1)
        seconds = time.process_time() - began
        summary = results.table("summary")
    stops = summary.get("true_stopped_at_s")
    duration = scenario["duration"]
    return {
        "seconds": seconds,
        "simulated": len(summary) * duration if stops is None else float(stops.fillna(duration).sum()),
        "mb": peak_mb(),
    }


class Worker:
    def __init__(self, process: "subprocess.Popen[str]") -> None:
        self._process = process

    def run(self, scenario: dict[str, Any]) -> dict[str, float]:
        print(json.dumps(scenario), file=self._process.stdin, flush=True)
        return json.loads(self._process.stdout.readline())

    def speed(self, scenario: dict[str, Any]) -> float:
        found = self.run(scenario)
        return found["simulated"] / found["seconds"]


@contextmanager
def warm_worker(environment: Mapping[str, str]) -> Iterator[Worker]:
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(
        [sys.executable, __file__, "worker"], env=environment, text=True, **pipes
    ) as process:
        worker = Worker(process)
        worker.run(trial(5, 0.05))
        worker.run(BREATHING | {"duration": 600})
        yield worker


def spread(values: list[float], digits: int = 0) -> str:
    middle, low, high = (
        f"{one:,.{digits}f}" for one in (statistics.median(values), min(values), max(values))
    )
    return f"{middle} ({low} to {high})"


def main() -> None:
    from _format_1 import COMMIT, THIS, both_releases

    with both_releases() as releases:
        with warm_worker(releases[THIS]) as this, warm_worker(releases[COMMIT]) as earlier:
            print(f"Times real time, as the median (and range) of {ROUNDS} rounds:")
            cases = {
                "Passive trial, 12 patients for a day": trial(12),
                "The same without a pause, so with more holds": trial(12, pause=0),
                "The same with a pause, for 6 h": trial(12, 0.25),
                "PSV for two days, breaths written": BREATHING | {"duration": 2 * DAY_S},
            }
            for name, scenario in cases.items():
                ours, theirs, plain = [], [], []
                for _ in range(ROUNDS):
                    ours.append(this.speed(scenario))
                    theirs.append(earlier.speed(scenario))
                    plain.append(3 * BASELINE_BREATHS / baseline_s())
                print(f"{name}: {spread(ours)}; {COMMIT}: {spread(theirs)}")
                for label, others in {COMMIT: theirs, "solve_ivp": plain}.items():
                    print(f"  over {label}: {spread([a / b for a, b in zip(ours, others, strict=True)], 2)}")
            integrated = [this.speed(trial(12) | {"steady_breaths": "integrate"}) for _ in range(3)]
            print(f"The first trial under `integrate`: {spread(integrated)}")

        for name, small, large in (("days", trial(4), trial(4, 10)), ("patients", trial(10), trial(100))):
            with warm_worker(releases[THIS]) as one, warm_worker(releases[THIS]) as ten:
                before = [one.run(small) for _ in range(3)]
                after = ten.run(large)
                before += [one.run(small) for _ in range(3)]
            seconds = statistics.mean(run["seconds"] for run in before)
            print(
                f"Ten times the {name}: {seconds:.1f} s and {before[-1]['mb']:.0f} MB become "
                f"{after['seconds']:.1f} s ({after['seconds'] / seconds:.1f} times) and {after['mb']:.0f} MB"
            )


if __name__ == "__main__":
    if sys.argv[1:] == ["worker"]:
        for line in sys.stdin:
            print(json.dumps(timed(json.loads(line))), flush=True)
    else:
        main()
