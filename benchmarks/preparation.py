"""Preparation from raw files, for the generated canton and for ten times its buildings and pipes."""

import tempfile
import time
from pathlib import Path

from harness import Row, in_fresh_process, main, measured

from heatshift.examples import canton
from heatshift.pipeline.in_process import InProcessRun

LAYERS = ("buildings", "streets", "gas_pipes", "gas_stations", "heat_sources")


def prepare(folder: Path, buildings: int) -> Row:
    """Every prepare step, one after another in this process."""
    inputs = {name: f"{name}.gpkg" for name in LAYERS} | {"weather": "weather.dat"}
    run = InProcessRun({"name": "canton", "inputs": inputs}, folder)
    with measured("preparation", buildings=buildings) as row:
        for step, job in run.plan.prepared.items():
            start = time.process_time()
            run.run(job, again=False)
            row[f"{step}_cpu_s"] = round(time.process_time() - start, 1)
    return row


def at_size(buildings: int) -> Row:
    with tempfile.TemporaryDirectory() as folder:
        in_fresh_process(canton.write, Path(folder), buildings)
        return in_fresh_process(prepare, Path(folder), buildings)


def scaling(_: Path) -> None:
    with measured("preparation, tenfold against single") as row:
        single, tenfold = at_size(canton.BUILDINGS), at_size(10 * canton.BUILDINGS)
        row |= {f"{key}_ratio": round(tenfold[key] / single[key], 1) for key in ("wall_s", "cpu_s", "memory_gb")}


if __name__ == "__main__":
    main({"scaling": scaling})
