"""Lung that gets blood but little air. Unlike a shunt it answers to oxygen, so PaO2/FiO2 depends on FiO2.

Each compartment's blood takes up what its air gives off (Riley and Cournand 1949):

gain = (its V/Q over the lung's)·mean gain·(PIO2 − its PO2)/(PIO2 − mean PAO2)
"""

from ...core.jit import part
from .haemoglobin import MOST_STEPS, Curve, Search, content_slope, newton_step, oxygen_content


@part
def capillary_content(
    curve: Curve,
    share: float,
    ratio: float,
    alveolar: float,
    given_off: float,
    mean_gain: float,
    guess: float,
) -> tuple[float, float]:
    """Of all the blood that meets gas, of which `share` passes the compartment with this `ratio` of V/Q.

    `alveolar` is the mean PO2 of the expired gas, `given_off` how far that is below the inspired, and
    `mean_gain` the oxygen that each dL of this blood takes up. It also gives that compartment's PO2, which
    is the next `guess`.
    """
    if share == 0.0:
        return oxygen_content(curve, alveolar), alveolar
    to_the_rest, per_mmhg = share * ratio / (1.0 - share * ratio), ratio * mean_gain / given_off
    search = Search(min(guess, alveolar), 0.0, alveolar)
    for _ in range(MOST_STEPS):
        po2, rest = search.po2, alveolar + to_the_rest * (alveolar - search.po2)
        gain = mean_gain - (1.0 - share) * (oxygen_content(curve, rest) - oxygen_content(curve, po2))
        slope = (1.0 - share) * (content_slope(curve, po2) + to_the_rest * content_slope(curve, rest))
        search, arrived = newton_step(
            search, gain - per_mmhg * (given_off + alveolar - po2), slope + per_mmhg
        )
        if arrived:
            break
    po2, rest = search.po2, alveolar + to_the_rest * (alveolar - search.po2)
    return share * oxygen_content(curve, po2) + (1.0 - share) * oxygen_content(curve, rest), po2
