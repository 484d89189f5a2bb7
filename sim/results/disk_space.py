"""Whether output will fit on its disk."""

import os
import shutil
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from ...core.errors import InputError
from ...core.messages import joined, naming
from .output_size import Estimate, OutputSize, Parts, Stage, in_units, summed, total
from .temporary import TemporaryFolder

VERY_LARGE_BYTES = 10 * 10**9  # assumed
_REPORT_BYTES = 10**7  # 5 to 7 MB as measured. Not every caller writes one, so it refuses nothing.
_WORTH_A_REMEDY = 0.1  # of the whole


def require_room(
    folder: Path, size: OutputSize, discarded: Sequence[Path] = (), replaces_results: bool = False
) -> str | None:
    """Raises `InputError` if even the low estimate does not fit. Returns a warning, if one is due.

    `discarded` is removed before anything is written. Results that are replaced are not.
    """
    stages = [Stage(size.parts, discarded), *size.afterwards]
    parts = summed((stage.parts, 1) for stage in stages)
    if not (whole := total(parts)).high:
        return None
    amount = f"about {in_units(whole.usual)} ({in_units(whole.low)} to {in_units(whole.high)})"
    advice = _advice(size, parts)
    try:
        free = _free_bytes(folder)
    except OSError as error:
        unknown = (
            f"The free space for {folder} is unknown ({error.strerror or error}), so nothing has checked "
            f"that the output fits. It comes to {amount}."
        )
        return unknown + (" That is very large. " + advice if whole.usual > VERY_LARGE_BYTES else "")

    facts = f"There is {amount} to write, and the disk of {folder} has {in_units(free)} free"
    is_tight = False
    # Measuring what is removed takes a walk through it, so only when it could matter.
    for written, freed in _by_stage(stages) if whole.high + _REPORT_BYTES > free else ():
        if written.low > free + freed:
            more = f", and {in_units(freed)} in files that would be removed first" if freed else ""
            raise InputError(
                joined(
                    " ",
                    [f"The output cannot fit. {facts}{more}.", advice, _elsewhere(folder, replaces_results)],
                )
            )
        is_tight |= written.high + _REPORT_BYTES > free + freed
    if is_tight:
        return f"The output may not fit. {facts}. " + advice + " If the disk fills, finished work is kept."
    return f"The output is very large. {facts}. " + advice if whole.usual > VERY_LARGE_BYTES else None


def _free_bytes(folder: Path) -> int:
    whole = Path(os.path.realpath(folder))
    usage = shutil.disk_usage(next(filter(os.path.exists, (whole, *whole.parents)), whole))
    if usage.total <= 0 or not 0 <= usage.free <= usage.total:
        raise OSError(f"its file system reports {usage.free:,} bytes free of {usage.total:,}")
    return usage.free


def _by_stage(stages: Iterable[Stage]) -> Iterator[tuple[Estimate, int]]:
    """The bytes that are written, and those that are freed, by the end of each."""
    written, freed = Estimate(), 0
    for stage in stages:
        written += total(stage.parts)
        freed += sum(map(_freed_by_removing, stage.removed_first))
        yield written, freed


def _freed_by_removing(path: Path) -> int:
    with suppress(FileNotFoundError):  # most of them are never there
        status = path.lstat()
        taken = max(status.st_size, 512 * getattr(status, "st_blocks", 0))
        if path.is_dir() and not path.is_symlink():
            return taken + sum(map(_freed_by_removing, path.iterdir()))
        return taken if status.st_nlink <= 1 else 0  # a part that is reused is linked to the published one
    return 0


def _advice(size: OutputSize, parts: Parts) -> str:
    whole = total(parts).usual
    largest = max(parts, key=lambda name: parts[name].usual)
    share = f"The largest part is the {largest} ({parts[largest].usual / whole:.0%})."
    remedies = [
        remedy.text
        for remedy in size.remedies
        if sum(parts[name].usual for name in remedy.shrinks or parts if name in parts)
        >= _WORTH_A_REMEDY * whole
    ]
    return f"{share} To write less: " + joined("; ", remedies) + "." if remedies else share


def _elsewhere(folder: Path, replaces_results: bool) -> str:
    if TemporaryFolder.holding(folder):
        return naming("This folder is temporary: give {out} a folder on another disk, or set TMPDIR.")
    older = " The results that are there stay until the new ones are whole, unless you delete them first."
    return naming("Or free some space, or point {out} at another disk.") + older * replaces_results
