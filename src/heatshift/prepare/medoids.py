"""The two k-medoids back ends."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from heatshift import notes
from heatshift.config.time import TypicalDaySettings
from heatshift.errors import HeatshiftError, InputError
from heatshift.files import atomic
from heatshift.locations import workflow_folder

RANDOM_STARTS = 10


def find_medoids(distances: np.ndarray, counts: list[int], settings: TypicalDaySettings) -> list[np.ndarray]:
    """For each count, the rows of a distance matrix that are its medoids."""
    if settings.backend == "scikit-learn-extra":
        return _in_own_environment(distances, counts, settings)
    return [_faster_pam(distances, count, settings.seed) for count in counts]


def _faster_pam(distances: np.ndarray, count: int, seed: int) -> np.ndarray:
    import kmedoids

    seeds = range(seed * RANDOM_STARTS, (seed + 1) * RANDOM_STARTS)
    runs = (kmedoids.fasterpam(distances, count, random_state=start, n_cpu=1) for start in seeds)
    return np.array(min(runs, key=lambda run: run.loss).medoids, dtype=int)


def _in_own_environment(distances: np.ndarray, counts: list[int], settings: TypicalDaySettings) -> list[np.ndarray]:
    """scikit-learn-extra does not import with NumPy 2, so another Python runs it."""
    python = settings.backend_python or str(_built_environment())
    with tempfile.TemporaryDirectory() as folder:
        np.save(Path(folder) / "distances.npy", distances)
        script = workflow_folder() / "scripts" / "sklearn_extra_medoids.py"
        command = [
            python,
            "-I",
            str(script),
            str(Path(folder) / "distances.npy"),
            str(settings.seed),
            *map(str, counts),
        ]
        try:
            output = _run(command, "run scikit-learn-extra")
        except OSError as error:
            raise InputError(f"`typical_days.backend_python`: {python} cannot be run: {error.strerror}.") from None
    return [np.array(medoids) for medoids in json.loads(output)]


def _built_environment() -> Path:
    cache = Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache"))
    folder = cache / "heatshift" / f"scikit-learn-extra-py{sys.version_info.minor}"
    if not folder.exists():
        notes.progress(f"building the scikit-learn-extra environment in {folder}")
        requirements = workflow_folder() / "envs" / "scikit-learn-extra.txt"
        with atomic(folder, folder=True) as scratch:
            _run([sys.executable, "-m", "venv", str(scratch)], "create an environment")
            _run([str(scratch / "bin" / "python"), "-m", "pip", "install", "-r", str(requirements)], "install it")
    return folder / "bin" / "python"


def _run(command: list[str], purpose: str) -> str:
    finished = subprocess.run(command, capture_output=True, text=True, check=False)
    if finished.returncode:
        raise HeatshiftError(f"`typical_days.backend`: could not {purpose}: {finished.stderr.strip()[-600:]}")
    return finished.stdout
