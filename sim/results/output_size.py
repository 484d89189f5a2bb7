"""What an estimate of output is made of."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True, slots=True)
class Estimate:
    """Of rows or bytes. Only `low` can refuse a run, so it errs on the small side."""

    low: float = 0
    usual: float = 0
    high: float = 0

    @classmethod
    def exactly(cls, amount: float) -> "Estimate":
        return cls(amount, amount, amount)

    def __add__(self, other: "Estimate") -> "Estimate":
        return Estimate(self.low + other.low, self.usual + other.usual, self.high + other.high)

    def __mul__(self, other: "Estimate | float") -> "Estimate":
        if isinstance(other, Estimate):
            return Estimate(self.low * other.low, self.usual * other.usual, self.high * other.high)
        return Estimate(self.low * other, self.usual * other, self.high * other)


Parts = Mapping[str, Estimate]
"""By the name that a message gives each."""


@dataclass(frozen=True)
class Remedy:
    text: str
    shrinks: Sequence[str] = ()
    """The parts that it makes smaller, if not all of them."""


@dataclass(frozen=True)
class Stage:
    """The bytes that are written in one go, and the files that are removed before that."""

    parts: Parts
    removed_first: Sequence[Path] = ()


@dataclass(frozen=True)
class OutputSize:
    """What is still to be written."""

    parts: Parts
    remedies: Sequence[Remedy]
    afterwards: Sequence[Stage] = ()
    """What is written once the results have taken their place."""


def total(parts: Parts) -> Estimate:
    return sum(parts.values(), Estimate())


def summed(groups: Iterable[tuple[Parts, float]]) -> Parts:
    """Each group's parts, as many times as its number says."""
    whole: dict[str, Estimate] = {}
    for parts, count in groups:
        for name, part in parts.items() if count else ():
            whole[name] = whole[name] + part * count if name in whole else part * count
    return whole


def in_units(size: float) -> str:
    """Bytes in decimal units, as `df -H` shows them."""
    for unit in ("bytes", "kB", "MB", "GB", "TB"):
        if size < 999.5:
            return f"{size:.3g} {unit}"
        size /= 1000
    return f"{size:,.0f} PB"
