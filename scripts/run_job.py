"""The adapter of every rule: hand Snakemake's job to the library."""

import sys
from importlib.util import find_spec
from pathlib import Path
from typing import Any

snakemake: Any = globals()["snakemake"]

if find_spec("heatshift") is None:
    # A conda environment holds only the dependencies. The package lies beside this workflow, or around it.
    workflow = Path(snakemake.scriptdir).parent
    sys.path.append(str(workflow / "src" if (workflow / "src").is_dir() else workflow.parents[1]))

from heatshift.pipeline.worker import run_job

sys.exit(run_job(snakemake.params.job, snakemake.threads, snakemake.resources.get("runtime")))
