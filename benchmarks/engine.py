"""The engine's speed and memory, beside `solve_ivp` on a plain linear lung.

python benchmarks/engine.py

Each figure comes from a process of its own. Times are CPU times unless they say otherwise. Speeds are
the best of several runs, and the times that are set beside ten days are means.
"""

import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

DAY_S = 86400
ONE_DAY = {
    "seed": 1,
    "patient": {
        "preset": "ards_moderate",
        "drift": "stochastic",
        "effort": {"rate": 22, "peak_pressure": 3, "inspiratory_time": 0.9},
    },
    "ventilator": {"tidal_volume": "6 mL/kg", "rate": 20, "peep": 8, "fio2": 0.5, "inspiratory_time": 0.8},
    "policies": ["min_elastance"],
}
BENCH = """
duration: 60 s
patient:
  lung: {model: linear, compliance: 50, resistance: 5}
ventilator: {device: ideal, mode: pcv, peep: 5, pressure_above_peep: 10, rate: 20, inspiratory_time: 1 s}
output: {waveforms: true, sample_rate: 100 Hz}
"""
BASELINE_BREATHS = 100


def baseline_s() -> float:
    """The bench scenario's lung under PCV: a call for each phase, rtol 1e-6, and output at 100 Hz."""
    import numpy as np
    from scipy.integrate import solve_ivp

    volume, began = 0.0, time.process_time()
    for pressure, seconds in [(10.0, 1), (0.0, 2)] * BASELINE_BREATHS:
        times = np.linspace(0, seconds, 100 * seconds + 1)
        path = solve_ivp(
            lambda _, v, p: (p - v / 0.05) / 5,
            (0, seconds),
            [volume],
            t_eval=times,
            args=(pressure,),
            rtol=1e-6,
        )
        volume = path.y[0, -1]
    return time.process_time() - began


def run_s(days: float, waveforms: bool) -> float:
    from ventloop.sim import run_scenario

    with tempfile.TemporaryDirectory() as folder:
        scenario = ONE_DAY | {"duration": days * DAY_S, "output": {"waveforms": waveforms}}
        began = time.process_time()
        run_scenario(scenario, Path(folder) / "out", jobs=1)
        return time.process_time() - began


def peak_mb() -> float:
    return (
        resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6 * (1 if sys.platform == "darwin" else 1024)
    )


def measure(days: int, waveforms: bool, repeats: int) -> dict[str, float]:
    run_s(0.01, waveforms)  # imports, and loads the compiled code
    system_s = os.times().system
    times = [run_s(days, waveforms) for _ in range(repeats)]
    own_s = (sum(times) - (os.times().system - system_s)) / repeats
    return {"best": min(times), "seconds": sum(times) / repeats, "own": own_s, "mb": peak_mb()}


def measured_apart(days: int, waveforms: bool, repeats: int) -> dict[str, float]:
    command = [sys.executable, __file__, json.dumps([days, waveforms, repeats])]
    return json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)


def bench_command(folder: Path, name: str) -> str:
    """`ventloop run`, report included, with its compiled code kept in `folder`."""
    (folder / "bench.yaml").write_text(BENCH)
    command = [sys.executable, "-m", "ventloop.cli", "run", folder / "bench.yaml", "--out", folder / name]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache")}
    before = os.times()
    said = subprocess.run(command, check=True, capture_output=True, text=True, env=environment).stderr
    after = os.times()
    cpu = after.children_user + after.children_system - before.children_user - before.children_system
    notice = ", and says that it compiles" if "Compiling" in said else ""
    return f"{cpu:.1f} s ({after.elapsed - before.elapsed:.1f} s by the clock){notice}"


def main() -> None:
    measured_apart(1, False, 1)  # compiles, so that the compiler's memory is in no figure
    days = {False: measured_apart(1, False, 10), True: measured_apart(1, True, 10)}
    speed = DAY_S / days[False]["best"]
    baseline = 3 * BASELINE_BREATHS / min(baseline_s() for _ in range(5))
    print(f"One day:   {speed:,.0f} times real time")
    print(
        f"solve_ivp: {baseline:,.0f} times real time, so the engine is {speed / baseline:.0f} times as fast"
    )
    for waveforms, one in days.items():
        ten = measured_apart(10, waveforms, 1)
        print(
            f"Waveforms {'on' if waveforms else 'off'}: "
            f"one day {one['seconds']:.2f} s and {one['mb']:.0f} MB, "
            f"ten days {ten['seconds']:.2f} s and {ten['mb']:.0f} MB "
            f"({ten['seconds'] / one['seconds']:.1f} and {ten['mb'] / one['mb']:.2f} times as much). "
            f"Without the operating system's time, {ten['own'] / one['own']:.1f} times"
        )
    with tempfile.TemporaryDirectory() as folder:
        for cache in ("cold", "warm"):
            print(f"The bench scenario from a {cache} cache: {bench_command(Path(folder), cache)}")


if __name__ == "__main__":
    if len(sys.argv) > 1:
        print(json.dumps(measure(*json.loads(sys.argv[1]))))
    else:
        main()
