"""The peak of a posterior in standard scores, for residuals that are not smooth."""

from collections.abc import Callable

import numpy as np

from ...fitting.recording import Floats

Residuals = Callable[[Floats], Floats]


def most_probable(residuals: Residuals, start: Floats, *, nudge: float, rounds: int, ftol: float) -> Floats:
    """Slopes are taken `nudge` to either side, which must be wide enough to see past the residuals' jumps."""
    from scipy.optimize import least_squares

    def strains(move: Floats) -> Floats:
        return np.concatenate([residuals(start + move), start + move])

    def slopes(move: Floats) -> Floats:
        steps = nudge * np.eye(len(move))
        return np.column_stack([strains(move + step) - strains(move - step) for step in steps]) / (2 * nudge)

    # From no move, the first step is at most one score long.
    found = least_squares(strains, np.zeros(len(start)), slopes, max_nfev=rounds, ftol=ftol)  # pyright: ignore[reportArgumentType]
    return start + found.x
