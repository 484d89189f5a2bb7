"""The recoil that the units felt through one breath, kept so that they can be put through it again."""

from typing import Annotated

from ...core.jit import part
from ...core.records import Floats, Record

MOST_POINTS = 128  # the longest wait for gas exchange, at one point for each update of the tissue


class RecoilPath(Record):
    noted: int  # points so far in this breath; they overwrite the last one's
    points: int  # these three are of the last breath
    floor: float
    top: float
    highest: Annotated[Floats, MOST_POINTS]
    lowest: Annotated[Floats, MOST_POINTS]
    seconds: Annotated[Floats, MOST_POINTS]


@part
def note_point(path: RecoilPath, highest: float, lowest: float, seconds: float) -> None:
    point = path.noted
    if point < MOST_POINTS:
        path.highest[point], path.lowest[point], path.seconds[point] = highest, lowest, seconds
    path.noted += 1


@part
def close_path(path: RecoilPath, top: float, floor: float) -> None:
    path.points, path.top, path.floor, path.noted = path.noted, top, floor, 0
