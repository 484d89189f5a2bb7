"""A long run writes its trends and decisions as it goes, and they are the same as if it held them all."""

import math

import pandas as pd
import pytest

from ventloop.controllers import Decide, Policy, Wait
from ventloop.scenarios import load_scenario
from ventloop.sim.results.sinks import MemorySink
from ventloop.sim.runner import case

DAY_S = 86400
PATIENT = {"preset": "ards_mild", "drift": "stochastic", "stop_when": "none"}
APNOEA = [
    {"at": DAY_S - 100, "ventilator": {"mode": "psv", "apnoea_time": "none"}},
    {"at": 2.2 * DAY_S, "ventilator": {"mode": "vcv"}},
]
SUFFOCATED = [{"at": 1.3 * DAY_S, "ventilator": {"rate": 2, "tidal_volume": 100}}]


class Restless(Policy):
    name = "restless"

    def run(self, seen):
        while True:
            seen = yield Decide("", {"peep": 9 if seen.settings.peep == 8.5 else 8.5})
            seen = yield Wait(90)


class CountingSink(MemorySink):
    def __init__(self):
        super().__init__({})
        self.most_rows = {}

    def write(self, table, columns):
        self.most_rows[table] = max(self.most_rows.get(table, 0), len(next(iter(columns.values()))))
        super().write(table, columns)


def run(**given):
    scenario = load_scenario({"duration": 2.5 * DAY_S + 7, "care": "none", "patient": PATIENT} | given)
    sink = CountingSink()
    return case.run_case(scenario, Restless(), sink), sink.frames(), sink.most_rows


@pytest.mark.parametrize(
    "given",
    [{}, {"events": APNOEA}, {"events": SUFFOCATED, "patient": PATIENT | {"stop_when": {}}}],
    ids=["plain", "a breath that lasts over a day", "stopped"],
)
def test_writing_early_changes_nothing(given, monkeypatch):
    summary, tables, most_rows = run(**given)
    assert (most_rows["trends"], most_rows["decisions"]) == (1440, 1000)
    assert summary["true_stopped_pct"] == 100 * ("patient" in given)

    trends, breaths = tables["trends"], tables["breaths"]
    assert trends["time_s"].tolist() == list(range(0, 60 * len(trends), 60))
    by_minute = breaths.groupby((breaths["start_s"] // 60).astype(int))["vt_ml"].mean().reindex(trends.index)
    assert trends["vt_ml"].tolist() == pytest.approx(by_minute.tolist(), rel=1e-6, nan_ok=True)
    assert summary["mean_vt_ml"] == pytest.approx(breaths["vt_ml"].mean(), rel=1e-6)
    in_force = pd.merge_asof(trends[["time_s"]] + 59, tables["decisions"], on="time_s")
    assert trends["peep_cmh2o"][:-1].tolist() == in_force["peep_cmh2o"][:-1].tolist()

    monkeypatch.setattr(case, "_LATEST_ROW_S", math.inf)
    monkeypatch.setattr(case, "_MOST_DECISIONS_HELD", math.inf)
    held_summary, held, _ = run(**given)
    pd.testing.assert_series_equal(pd.Series(summary), pd.Series(held_summary), check_exact=True)
    for name in ("trends", "decisions"):
        pd.testing.assert_frame_equal(tables[name], held[name], check_exact=True)
