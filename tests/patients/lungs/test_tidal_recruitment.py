"""The column is the swing of the lung's open share, wherever in the breath its ends lie."""

import numpy as np
import pytest

from ventloop.sim import Simulation


@pytest.mark.parametrize(("rate", "pause"), [(12, 0), (20, 0.3), (40, 0)])
def test_it_is_what_opens_and_closes_in_each_breath(tables_of, rate, pause):
    ventilator = {"rate": rate, "pause": pause, "peep": 5, "fio2": 1, "inspiratory_time": 0.7}
    scenario = {"patient": "ards_severe", "ventilator": ventilator, "steady_breaths": "integrate"}
    simulation, shares = Simulation(scenario), []
    simulation.advance(60)
    for _ in range(6000 // rate):
        simulation.advance(0.01)
        shares.append(100 * simulation.world.lung.open_fraction)
    breaths = tables_of(scenario | {"duration": 70}).breaths
    assert np.ptp(shares) > 1
    assert breaths["true_tidal_recruitment_pct"][rate] == pytest.approx(np.ptp(shares), rel=0.01)
