"""An output of the summary over a short stretch of rows, as the oracle needs it."""

import math
from functools import cache

import numpy as np

from ...controllers import Limits
from ..kernel.world import Rows
from .column_types import Columns
from .output_types import Weighting
from .outputs import outputs_of

_BY_BREATH = (Weighting.BY_BREATH, Weighting.PER_MINUTE)
_BY_TIME = (Weighting.BY_TIME, Weighting.SHARE_OF_TIME, Weighting.SHARE_OF_PLANNED_TIME)
_STANDS_FOR = {"true_regret": "true_objective"}
_outputs = cache(lambda: outputs_of("summary"))


def can_be_foreseen(name: str) -> bool:
    """Counts and settings cannot: they follow from decisions that a look ahead does not make."""
    return _outputs()[_STANDS_FOR.get(name, name)].weighting in (*_BY_BREATH, *_BY_TIME)


def mean_of(name: str, breaths: Columns, bloods: Rows, limits: Limits) -> float:
    """NaN if nothing has a value."""
    output = _outputs()[_STANDS_FOR.get(name, name)]
    assert output.value
    if output.weighting in _BY_TIME:
        scale = 1 if output.weighting is Weighting.BY_TIME else 100
        return scale * _ratio(output.value(bloods, limits), bloods["steps"], bloods["steps"])
    ones = np.ones(len(breaths["ti_s"]))
    if output.weighting is Weighting.BY_BREATH:
        return _ratio(output.value(breaths), ones, ones)
    return _ratio(output.value(breaths), ones, (breaths["ti_s"] + breaths["te_s"]) / 60) / output.divisor


def _ratio(values: Rows, weights: Rows, amounts: Rows) -> float:
    known = ~np.isnan(np.asarray(values, float) + amounts)
    total = float(amounts[known].sum())
    return float(values[known] @ weights[known]) / total if total > 0 else math.nan
