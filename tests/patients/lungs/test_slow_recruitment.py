"""Slow opening and slow loss, against sums of exponentials."""

import numpy as np
import pytest
from pytest import approx

from ventloop.sim import Simulation

RATIOS = np.geomspace(0.5, 2, 1001)
# The units are 1% of the lung, and the error of repeats is held as a share of the whole lung: here 0.05%.
each_way = pytest.mark.parametrize(("way", "within"), [("integrate", 0.003), ("repeat", 0.05)])


def open_share(bench, peep, prior, slow, times, lung=None, way="repeat", **settings):
    units = bench.UNITS | {"opening_spread": 0, "closing_spread": 0, "opening_time": 0.1, "closing_time": 0.1}
    units |= {"recruitable": 0.01, "prior_pressure": prior, "slow": bench.SLOW | slow}
    scenario = bench.scenario(bench.bare({"recruitment": units} | (lung or {})), peep=peep, **settings)
    simulation = Simulation(scenario | {"steady_breaths": way})
    shares = []
    for time in times:
        simulation.advance(time + 0.5 - simulation.time_s)
        shares.append((simulation.world.lung.open_fraction - 0.99) / 0.01)
    return shares


def left_after(time, median):
    return np.exp(-time / (median * RATIOS)).mean()


@each_way
@pytest.mark.parametrize("rate", [10, 30])
def test_the_slow_share_opens_with_its_time_constants_at_any_rate(bench, rate, way, within):
    times = [30, 300, 900, 2400]
    shares = open_share(bench, 14, 0, {"share": 0.5, "opening_time": 900}, times, way=way, rate=rate)
    assert shares == approx([1 - 0.5 * left_after(time, 900) for time in times], abs=within)


def test_slow_units_stay_shut_while_breaths_do_not_reach_them(bench):
    assert open_share(bench, 8, 0, {"share": 1}, [1800]) == approx([0], abs=1e-6)


@each_way
def test_what_a_manoeuvre_opened_is_lost_with_its_time_constants(bench, way, within):
    times = [60, 300, 900, 2400]
    shares = open_share(bench, 8, 40, {"loss_time": 600, "loss_margin": 4}, times, way=way)
    assert shares == approx([left_after(time, 600) for time in times], abs=within)


@pytest.mark.parametrize("wall", ["none", {"pleural_pressure": 5}])
def test_nothing_is_lost_where_peep_is_clear_of_the_margin(bench, wall):
    kept, lost = (
        open_share(bench, 8, 40, {"loss_margin": margin}, [600], {"chest_wall": wall}, "integrate")[0]
        for margin in (2.7, 3.3)
    )
    assert kept == approx(1) and lost < 0.4


def test_nothing_is_lost_that_each_breath_would_reopen(bench):
    assert open_share(bench, 12, 40, {"loss_margin": 30}, [1800]) == approx([1])


def test_a_band_opens_the_part_of_a_unit_that_the_pressure_has_passed(bench):
    units = bench.UNITS | {"opening_spread": 0, "opening_time": 0.1, "unit_spread": 4, "prior_pressure": 0}
    simulation = bench.simulation(
        bench.bare({"recruitment": units | {"closing_spread": 0}}), **bench.still(10)
    )
    for pressure, share in [(19, 0.25), (21, 0.75), (8, 0.75), (5, 0.5), (4, 0.25)]:
        simulation.change_settings({"peep": pressure})
        simulation.advance(400)
        assert simulation.world.lung.open_fraction == approx(0.6 + 0.4 * share, abs=0.002)
