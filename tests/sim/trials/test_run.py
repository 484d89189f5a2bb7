"""Results must not depend on how a run was shared out, or on what happened to it on the way."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from ventloop.controllers import Decide, Policy, Wait
from ventloop.core import InputError
from ventloop.sim import Results, run_scenario

TRIAL = {
    "seed": 5,
    "duration": 90,
    "events": [{"at": 30, "patient": {"effort": "none"}}],  # and then breaths repeat
    "cohort": {"population": "ards", "size": 5, "patient": {"effort.rate": 16}},
    "output": {"waveforms": True},
}
HERE = {"jobs": 1, "time_limit": float("inf")}  # the saboteur runs in this very process
posix = pytest.mark.skipif(os.name != "posix", reason="needs signals and resource limits")


class Saboteur(Policy):
    """Raises PEEP. Once some work is done, it sends the signal that a file beside the results asks for."""

    name = "saboteur"

    def run(self, seen):
        yield Wait(10)
        if seen.predicted_weight_kg == float(os.environ.get("FAILS_AT_WEIGHT", 0)):
            raise ZeroDivisionError("on purpose")
        order = Path(os.environ["SABOTAGE"])
        if len(list(order.parent.glob("*/.unfinished/pieces/*"))) >= 4:
            try:
                target, number = map(int, order.rename(order.with_name("done")).read_text().split())
            except FileNotFoundError:
                pass
            else:
                os.kill(target or os.getpid(), number)
        yield Decide("up", {"peep": 9})


def trial():
    return TRIAL | {"policies": ["fixed", Saboteur()]}


def tables(results):
    return {name: results.table(name) for name in results.tables}


def assert_same(results, expected):
    assert sorted(os.listdir(results.path)) == sorted(os.listdir(expected.path))  # noqa: PTH208
    for name, table in tables(expected).items():
        pd.testing.assert_frame_equal(results.table(name), table, check_exact=True)
    for name in ("summary.csv", "comparison.csv", "run.json"):
        assert (results.path / name).read_bytes() == (expected.path / name).read_bytes()


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    home = tmp_path_factory.mktemp("runs")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SABOTAGE", str(home / "order"))
        yield home


@pytest.fixture(scope="module")
def expected(home):
    results = run_scenario(trial(), home / "expected", **HERE)
    assert set(results.summary["status"]) == {"ok"}
    return results


def resumed(out):
    """Runs on, and checks that finished work was kept."""
    assert not (out / "run.json").exists()
    with pytest.raises(InputError, match="run the same command again"):
        Results(out)
    reports = []
    results = run_scenario(trial(), out, **HERE, progress=lambda *report: reports.append(report))
    assert 0 < reports[0][0] < reports[0][1] == reports[-1][0]
    return results


def test_added_patients_policies_and_variants_change_nobody(home, expected):
    more = {"cohort.size": 6, "sweep": {"ventilator.peep": [7, 5]}}
    policies = [{"policy": "fixed", "label": "again"}, Saboteur(), "fixed"]
    larger = run_scenario(TRIAL | {"policies": policies}, home / "larger", overrides=more, **HERE)
    assert larger.variants == ["ventilator.peep=7", "ventilator.peep=5"]
    for name, table in tables(expected).items():
        found = larger.table(name, variant="ventilator.peep=5").drop(columns="variant").query("patient < 5")
        if name == "patients":
            pd.testing.assert_frame_equal(found.reset_index(drop=True), table, check_exact=True)
            continue
        for label, original in (("fixed", "fixed"), ("again", "fixed"), ("saboteur", "saboteur")):
            ours, theirs = (
                rows[rows["policy"] == policy].drop(columns="policy").reset_index(drop=True)
                for rows, policy in ((found, label), (table, original))
            )
            pd.testing.assert_frame_equal(ours, theirs, check_exact=True)
    efforts = larger.table("efforts", patient=2, policy="fixed").groupby("variant")["start_s"].agg(list)
    assert efforts.iloc[0] == efforts.iloc[1]


def test_one_patients_failure_stops_nobody_else_and_is_all_that_is_repeated(home, expected, monkeypatch):
    monkeypatch.setenv("FAILS_AT_WEIGHT", str(expected.table("patients")["predicted_weight_kg"][1]))
    results = run_scenario(trial(), home / "failing", **HERE)
    summary = results.summary
    assert summary["status"].tolist().count("ok") == 9
    assert "ZeroDivisionError: on purpose" in summary["status"][3]
    assert results.table("breaths", patient=1, policy="saboteur").empty
    assert summary["true_objective"].drop(3).equals(expected.summary["true_objective"].drop(3))
    overall = pd.read_csv(results.path / "comparison.csv").iloc[0]
    assert (overall["pairs"], overall["dropped_pairs"]) == (4, 1)

    monkeypatch.delenv("FAILS_AT_WEIGHT")
    reports = []
    mended = run_scenario(trial(), results.path, **HERE, progress=lambda *report: reports.append(report))
    assert reports[0] == (14, 15)
    assert_same(mended, expected)


@posix
def test_processes_give_the_same_results_though_one_is_killed(home, expected):
    (home / "order").write_text(f"0 {signal.SIGKILL:d}")
    assert_same(run_scenario(trial(), home / "processes", jobs=2), expected)
    assert not (home / "order").exists()


@posix
def test_dask_gives_the_same_results_though_a_worker_is_lost(home, expected):
    distributed = pytest.importorskip("distributed")
    (home / "order").write_text(f"0 {signal.SIGKILL:d}")
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=2, **local) as cluster:
        assert_same(run_scenario(trial(), home / "dask", scheduler=cluster.scheduler_address), expected)
    assert not (home / "order").exists()


@posix
def test_ctrl_c_keeps_what_is_finished(home, expected):
    (home / "order").write_text(f"0 {signal.SIGINT:d}")
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            run_scenario(trial(), home / "interrupted", **HERE)
    finally:
        signal.signal(signal.SIGINT, handler)
    with pytest.raises(InputError, match="unfinished run of another scenario"):
        run_scenario(trial(), home / "interrupted", seed=6)
    assert_same(resumed(home / "interrupted"), expected)


@posix
def test_a_killed_run_resumes(home, expected):
    (home / "order").write_text(f"0 {signal.SIGKILL:d}")
    killed = subprocess.run([sys.executable, __file__, home / "killed"], check=False)
    assert killed.returncode == -signal.SIGKILL
    assert_same(resumed(home / "killed"), expected)


@posix
@pytest.mark.parametrize("full_after", [4, 15])
def test_a_run_that_could_not_write_resumes(home, expected, full_after):
    import resource

    out, limits = home / f"full-{full_after}", resource.getrlimit(resource.RLIMIT_FSIZE)

    def fill_the_disk(done, total):
        if done >= full_after:
            resource.setrlimit(resource.RLIMIT_FSIZE, (2000, limits[1]))

    with pytest.raises(OSError, match="too large"):
        try:
            run_scenario(trial(), out, **HERE, progress=fill_the_disk)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert_same(resumed(out) if full_after < 15 else run_scenario(trial(), out, **HERE), expected)


def test_finished_results_are_reused_and_never_replaced_unasked(tmp_path):
    scenario = {"patient": "normal", "duration": 10}
    first = run_scenario(scenario, tmp_path)
    assert "patients" not in first.tables and "variant" not in first.summary
    (tmp_path / "notes.txt").write_text("mine")
    run_scenario(scenario, tmp_path, progress=lambda *_: pytest.fail("it ran again"))
    with pytest.raises(InputError, match="overwrite=True"):
        run_scenario(scenario, tmp_path, seed=1)
    assert (
        "breaths"
        not in run_scenario(scenario | {"output": {"breaths": False}}, tmp_path, overwrite=True).tables
    )
    assert not (tmp_path / "breaths.parquet").exists()
    assert (tmp_path / "notes.txt").read_text() == "mine"


if __name__ == "__main__":
    run_scenario(trial(), sys.argv[1], **HERE)
