"""A job, and where its files go. The Snakefile imports this, so it stays free of heavy imports."""

import hashlib
import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from heatshift.files import read_json
from heatshift.pipeline.steps import STEPS

REPORT_FILES = ("report.html", "plan.gpkg", "results.xlsx")

# Scenarios that prepare something differently keep it in a folder named by a digest of the difference.
VARIANT_PATTERN = r"(variants/[0-9a-f]{10}/)?"

# Each kind of job: its main output, and the stem of its log, benchmark and notes.
_PATTERNS = {
    "example_inputs": ("resources/{name}/inputs", "example_inputs"),
    **{name: ("resources/{name}/{variant}" + step.output, "{variant}" + name) for name, step in STEPS.items()},
    "input_figures": ("results/{name}/inputs", "input_figures"),
    "solve_part": ("resources/{name}/parts/{study}/{part}", "{study}/parts/{part}"),
    "solve": ("results/{name}/{study}/{scenario}/summary.json", "{study}/{scenario}.solve"),
    "figures": ("results/{name}/{study}/{scenario}/figures", "{study}/{scenario}.figures"),
    "compare": ("results/{name}/comparisons/{study}", "{study}.compare"),
    "report": ("results/{name}/report.html", "report"),
}
KINDS = tuple(_PATTERNS)


@dataclass(frozen=True)
class Layout:
    """Path patterns for one config's name, with Snakemake's wildcards left in."""

    name: str

    def output(self, kind: str) -> str:
        return _PATTERNS[kind][0].replace("{name}", self.name)

    def log(self, kind: str) -> str:
        return f"{self.logs}/{_PATTERNS[kind][1]}.log"

    def benchmark(self, kind: str) -> str:
        return f"results/{self.name}/benchmarks/{_PATTERNS[kind][1]}.tsv"

    def notes(self, kind: str) -> str:
        return f"resources/{self.name}/notes/{_PATTERNS[kind][1]}.json"

    @property
    def logs(self) -> str:
        return f"results/{self.name}/logs"

    @property
    def failures(self) -> str:
        return f"{self.logs}/failures"

    @property
    def prepared_flag(self) -> str:
        return f"resources/{self.name}/prepared.done"

    @property
    def report_files(self) -> list[str]:
        return [f"results/{self.name}/{file}" for file in REPORT_FILES]


@dataclass(frozen=True)
class Job:
    """All that a job's result depends on. Snakemake runs a job again when this changes.

    `settings` is its slice of the config, `files` the outputs of earlier jobs by role, and `sources` the user's files
    that it reads. `signature` digests these with the sources' content, the version, and all earlier jobs.
    """

    kind: str
    name: str
    label: str
    wildcards: dict[str, str]
    settings: dict[str, Any]
    files: dict[str, str]
    sources: list[str]
    note_files: list[str]
    signature: str
    arguments: dict[str, Any] = field(default_factory=dict)

    @property
    def output(self) -> str:
        return Layout(self.name).output(self.kind).format(**self.wildcards)

    @property
    def notes(self) -> str:
        return Layout(self.name).notes(self.kind).format(**self.wildcards)

    @property
    def log(self) -> str:
        return Layout(self.name).log(self.kind).format(**self.wildcards)

    @property
    def inputs(self) -> list[str]:
        return list(dict.fromkeys([*self.files.values(), *self.sources, *self.note_files]))

    def is_current(self, out: Path = Path()) -> bool:
        """Whether its output is there, and was made from today's inputs, settings and version."""
        record = out / self.notes
        return (out / self.output).exists() and record.is_file() and read_json(record)["signature"] == self.signature

    def to_json(self) -> str:
        return json.dumps(vars(self))

    @classmethod
    def from_json(cls, text: str) -> "Job":
        return cls(**json.loads(text))


def digest(*content: Any) -> str:
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()[:10]
