"""The release of format 1, taken from the repository's history, as a baseline to run beside this one."""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ventloop.core import version

COMMIT = "80b7e28"
THIS = "this"


@contextmanager
def both_releases() -> Iterator[dict[str, dict[str, str]]]:
    """For each release, the environment of a process in which `import ventloop` gives it."""
    root = Path(version.__file__).parents[1]
    archive = subprocess.run(["git", "archive", COMMIT], cwd=root, capture_output=True, check=False)
    if archive.returncode:
        sys.exit(f"This needs a clone with commit {COMMIT}: {archive.stderr.decode().strip()}")
    with tempfile.TemporaryDirectory() as folder:
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(Path(folder) / "ventloop", filter="data")
        earlier = os.environ | {"PYTHONPATH": folder}
        where = [sys.executable, "-c", "import ventloop.core; print(ventloop.core.__file__)"]
        found = subprocess.run(where, env=earlier, cwd=folder, capture_output=True, text=True, check=True)
        if Path(folder).resolve() not in Path(found.stdout).resolve().parents:
            sys.exit(f"The installed ventloop hides that of {COMMIT}: {found.stdout}")
        yield {THIS: dict(os.environ), COMMIT: earlier}
