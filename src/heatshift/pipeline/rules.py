"""What the Snakefile asks of the library: the plan, and each rule's files and resources."""

import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from heatshift.config.load import read_config_file, resolve_scenarios
from heatshift.config.merge import merge
from heatshift.errors import HeatshiftError
from heatshift.locations import workflow_folder
from heatshift.pipeline.job import KINDS, VARIANT_PATTERN
from heatshift.pipeline.plan import Plan
from heatshift.pipeline.steps import STEPS

WILDCARDS = {"variant": VARIANT_PATTERN, "study": "(?!comparisons)[a-z_]+", "scenario": "[^/]+", "part": "[^/]+"}
SOLVING_KINDS = ("solve", "solve_part")

# A job's first request: a floor, plus so much per MB of the files that it reads.
MEMORY_MB = {"solving": (2000, 300), "other": (1500, 60)}
RUNTIME_MIN = (10, 0.5)
# The rest of a job's run time is for reading, the audit and writing.
SOLVER_SHARE_OF_RUNTIME = 0.75


def load_plan(workflow: Any, config: dict[str, Any]) -> Plan:
    """The plan of `--configfile`, or of the example. A workflow that uses ours as a module names `config_file`."""
    if workflow.modifier.is_main_snakefile():
        files = workflow.config_settings.configfiles or [workflow_folder() / "config" / "config.yaml"]
        changes = dict(workflow.config_settings.config or {})
    else:
        changes = dict(config)
        files = [changes.pop("config_file")] if "config_file" in changes else []
    try:
        data: dict[str, Any] = {}
        for file in files:
            data = merge(data, read_config_file(Path(file)))
        first = Path(files[0] if files else "config")
        return Plan(resolve_scenarios(merge(data, changes), first.parent, str(first)))
    except HeatshiftError as error:
        print(f"Error: {error}", file=sys.stderr)
        raise SystemExit(error.exit_code) from None


@dataclass(frozen=True)
class RuleSpec:
    """The directives of one kind of job. Snakemake calls the methods with each job's wildcards."""

    plan: Plan
    kind: str

    @property
    def output(self) -> str:
        return self.plan.layout.output(self.kind)

    @property
    def further_outputs(self) -> list[str]:
        layout = self.plan.layout
        return [layout.notes(self.kind), *(layout.report_files[1:] if self.kind == "report" else [])]

    @property
    def log(self) -> str:
        return self.plan.layout.log(self.kind)

    @property
    def benchmark(self) -> str:
        return self.plan.layout.benchmark(self.kind)

    @property
    def is_folder(self) -> bool:
        return STEPS[self.kind].is_folder if self.kind in STEPS else self.kind not in ("solve", "report")

    @property
    def is_light(self) -> bool:
        """Light jobs run on the submitting host, since they would wait longer in a queue than they work."""
        return STEPS[self.kind].light if self.kind in STEPS else self.kind not in SOLVING_KINDS

    def inputs(self, wildcards: Any) -> list[str]:
        return self.plan.job(self.kind, wildcards).inputs

    def job_json(self, wildcards: Any) -> str:
        return self.plan.job(self.kind, wildcards).to_json()

    def threads(self, wildcards: Any) -> int:
        return int(self._solver(wildcards).get("threads", 1))

    def memory_mb(self, wildcards: Any, input: Any, attempt: int) -> int:
        floor, per_mb = MEMORY_MB["solving" if self.kind in SOLVING_KINDS else "other"]
        return round((floor + per_mb * _size_mb(input)) * attempt)

    def runtime_min(self, wildcards: Any, input: Any, attempt: int) -> int:
        solver_min = self._solver(wildcards).get("time_limit_s", 0) / 60 / SOLVER_SHARE_OF_RUNTIME
        return round((RUNTIME_MIN[0] + RUNTIME_MIN[1] * _size_mb(input) + solver_min) * attempt)

    def _solver(self, wildcards: Any) -> dict[str, Any]:
        return self.plan.job(self.kind, wildcards).settings.get("solver", {}) if self.kind in SOLVING_KINDS else {}


def rule_specs(plan: Plan) -> list[RuleSpec]:
    return [RuleSpec(plan, kind) for kind in KINDS]


def _size_mb(paths: Any) -> float:
    files = (file for path in map(Path, paths) for file in (path, *path.glob("*")) if file.is_file())
    return sum(file.stat().st_size for file in files) / 1e6
