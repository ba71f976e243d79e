"""From a config to its jobs. The Snakefile imports this, so it stays free of heavy imports."""

import hashlib
from collections.abc import Iterable, Mapping
from functools import cache
from pathlib import Path, PurePosixPath
from typing import Any

import heatshift
from heatshift.config.inputs import side_files
from heatshift.config.load import EXAMPLE_PREFIX, map_paths, with_paths
from heatshift.config.root import BASE_SCENARIO, Config
from heatshift.errors import InputError
from heatshift.locations import PACKAGE_FOLDER
from heatshift.pipeline.job import Job, Layout, digest
from heatshift.pipeline.steps import PREPARED_INPUTS, STEPS, missing_inputs, steps_before
from heatshift.studies.jobs import Part, study_function


@cache
def product_version() -> str:
    """The version with a digest of the code, so that an edited checkout also counts as new."""
    files = sorted(file for file in PACKAGE_FOLDER.rglob("*") if file.is_file() and "__pycache__" not in file.parts)
    return f"{heatshift.__version__}+{hashlib.sha256(b''.join(map(Path.read_bytes, files))).hexdigest()[:10]}"


class Plan:
    """Every job of a config, by its main output. Earlier jobs stand first."""

    def __init__(self, scenarios: dict[str, Config], version: str | None = None) -> None:
        self.version = version or product_version()
        self.layout = Layout(scenarios[BASE_SCENARIO].name)
        self.jobs: dict[str, Job] = {}
        self._example_folder = self.layout.output("example_inputs")
        self._variants: dict[str, str] = {}
        self._digests: dict[str, str] = {}
        self._problems: list[str] = []
        self.scenarios = {name: with_paths(config, self._locate) for name, config in scenarios.items()}
        require_inputs(self.scenarios)
        base = self.scenarios[BASE_SCENARIO]
        self.prepared = self._steps([step for step in STEPS if not missing_inputs(step, base)], base)
        self._add("input_figures", "input figures", {}, _pick(base, ["example"]), self.prepared)
        self.solves = {
            (study, scenario): self._study(study, scenario, config.for_study(study))
            for scenario, config in self.scenarios.items()
            for study in config.studies.named()
        }
        if self._problems:
            raise InputError(*dict.fromkeys(self._problems))
        self.report = self.closing_jobs(list(self.solves))[-1]

    def job(self, kind: str, wildcards: Mapping[str, str] | None = None) -> Job:
        return self.jobs[self.layout.output(kind).format(**dict((wildcards or {}).items()))]

    def closing_jobs(self, solved: list[tuple[str, str]], failures: dict[str, str] | None = None) -> list[Job]:
        """The comparisons and, last, the report, over some (study, scenario) pairs."""
        base, jobs = self.scenarios[BASE_SCENARIO], []
        settings, shown = _pick(base, ["name", "currency", "example"]), {"inputs": self.job("input_figures")}
        for study in dict.fromkeys(study for study, _ in solved):
            solves = {scenario: self.solves[study, scenario] for other, scenario in solved if other == study}
            for scenario, solve in solves.items():
                shown[f"solve/{study}/{scenario}"] = solve
                figures = shown[f"figures/{study}/{scenario}"] = self.job("figures", solve.wildcards)
                if "typical_days" in figures.files:
                    shown[f"steps/{study}/{scenario}"] = self.jobs[figures.files["typical_days"]]
            if len(solves) > 1:
                jobs.append(self._add("compare", f"{study} comparison", {"study": study}, settings, solves))
                shown[f"compare/{study}"] = jobs[-1]
        report_settings = settings | _pick(base, ["inputs.buildings"])
        return [
            *jobs,
            self._add("report", "report", {}, report_settings, shown | self.prepared, failures=failures or {}),
        ]

    def _locate(self, path: str) -> str:
        if not path.startswith(EXAMPLE_PREFIX):
            return path
        return f"{self._example_folder}/{PurePosixPath(path.removeprefix(EXAMPLE_PREFIX)).name}"

    def _steps(self, names: Iterable[str], config: Config) -> dict[str, Job]:
        return {name: self._step(name, config) for name in names}

    def _step(self, name: str, config: Config) -> Job:
        step, before = STEPS[name], self._steps(steps_before(name, config), config)
        settings = _pick(config, [*step.keys, *(f"inputs.{key}" for key in (*step.inputs, *step.optional_inputs))])
        key = digest(name, settings, [job.output for job in before.values()])
        # The base scenario is planned first, and gets the plain paths.
        is_base = config is self.scenarios[BASE_SCENARIO]
        variant = self._variants.setdefault(key, "" if is_base else f"variants/{key}/")
        return self._add(name, name.replace("_", " "), {"variant": variant}, settings, before, settings.get("inputs"))

    def _study(self, study: str, scenario: str, config: Config) -> Job:
        steps, settings = self._steps(_needs(study, config), config), config.model_dump(mode="json")
        own_inputs = {key: file for key, file in settings["inputs"].items() if key not in PREPARED_INPUTS}
        wildcards, label = {"study": study, "scenario": scenario}, f"{study}, {scenario}"
        parts: dict[str, Job] = {}
        for part in (study_function(study, "jobs", "parts") or (lambda _: []))(config):
            parts[f"part/{part.name}"] = self._part(study, label, part, config, parts)
        before = steps | parts
        base = self.jobs.get(self.layout.output("solve").format(study=study, scenario=BASE_SCENARIO))
        if base is not None and base.settings == settings:
            before = {"same_as": base}
        solve = self._add("solve", label, wildcards, settings, before, own_inputs)
        self._add("figures", f"{label}, figures", wildcards, settings, steps | {"result": solve})
        return solve

    def _part(self, study: str, label: str, part: Part, config: Config, earlier: dict[str, Job]) -> Job:
        settings = config.model_dump(mode="json") if part.keys is None else _pick(config, part.keys)
        before = self._steps(_needs(study, config) if part.needs is None else part.needs, config)
        before |= {f"part/{name}": earlier[f"part/{name}"] for name in part.after}
        key = digest(settings, part.arguments, [job.output for job in before.values()])
        wildcards = {"study": study, "part": f"{part.name}-{key}"}
        known = self.jobs.get(self.layout.output("solve_part").format(**wildcards))
        own_inputs = {key: file for key, file in settings.get("inputs", {}).items() if key not in PREPARED_INPUTS}
        # A part that scenarios share is labelled without them, so that adding one does not run it again.
        label = f"{label if label.endswith(BASE_SCENARIO) else study}, {part.name}"
        arguments = {"part": part.name, "part_arguments": part.arguments}
        return known or self._add("solve_part", label, wildcards, settings, before, own_inputs, **arguments)

    def _add(
        self,
        kind: str,
        label: str,
        wildcards: dict[str, str],
        settings: dict[str, Any],
        before: dict[str, Job],
        inputs: dict[str, Any] | None = None,
        **arguments: Any,
    ) -> Job:
        sources, from_example = self._sources(inputs or {})
        if from_example:
            example = _pick(self.scenarios[BASE_SCENARIO], ["example"])
            before = before | {"example": self._add("example_inputs", "example inputs", {}, example, {})}
        content = [self._digests[source] for source in sources]
        signature = digest(self.version, settings, arguments, content, [job.signature for job in before.values()])
        files = {role: job.output for role, job in before.items()}
        note_files = list(dict.fromkeys(file for job in before.values() for file in (*job.note_files, job.notes)))
        job = Job(kind, self.layout.name, label, wildcards, settings, files, sources, note_files, signature, arguments)
        self.jobs[job.output] = job
        return job

    def _sources(self, inputs: dict[str, Any]) -> tuple[list[str], bool]:
        """The user's files under some `inputs` keys, and whether the example writes others."""
        sources, from_example = [], False
        for key, entry in inputs.items():
            paths: list[str] = []
            map_paths(entry, lambda path, found=paths: found.append(path) or path)  # type: ignore[misc]
            for path in paths:
                if path.startswith(f"{self._example_folder}/"):
                    from_example = True
                    if self.scenarios[BASE_SCENARIO].example is None:
                        self._problems.append(f"`inputs.{key}` names an example's file, but `example` is not set.")
                elif Path(path).is_file():
                    sources += [path, *map(str, side_files(Path(path)))]
                else:
                    self._problems.append(f"`inputs.{key}`: there is no file {path}.")
        self._digests |= {source: _file_digest(source) for source in sources if source not in self._digests}
        return list(dict.fromkeys(sources)), from_example


def require_inputs(scenarios: dict[str, Config]) -> None:
    """Refuse a config that leaves out an input of one of its studies."""
    problems = [
        f"The study {study} needs `inputs.{name}`, which the config does not give."
        for config in scenarios.values()
        for study in config.studies.named()
        for step in _needs(study, config.for_study(study))
        for name in missing_inputs(step, config)
    ]
    if problems:
        raise InputError(*dict.fromkeys(problems))


def _needs(study: str, config: Config) -> tuple[str, ...]:
    return tuple(study_function(study, "jobs", "needs")(config))


def _pick(config: Config, keys: Iterable[str]) -> dict[str, Any]:
    """The part of a config under some dotted keys."""
    wanted: dict[str, Any] = {}
    for key in keys:
        *sections, last = key.split(".")
        level = wanted
        for section in sections:
            level = level.setdefault(section, {})
        level[last] = True
    return config.model_dump(mode="json", include=wanted)


def _file_digest(path: str) -> str:
    """By content, since a file that is copied in can be older than the results."""
    try:
        with Path(path).open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
