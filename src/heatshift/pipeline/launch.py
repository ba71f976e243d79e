"""Run the workflow from anywhere, with a quiet terminal and an error in words."""

import os
import signal
import subprocess
import sys
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from heatshift.errors import HeatshiftError, InputError
from heatshift.files import remove
from heatshift.locations import workflow_folder
from heatshift.pipeline import failures, session
from heatshift.pipeline.plan import Plan

SHOWN_LOG_LINES = 25


def launch(
    plan: Plan, config: Path, out: Path, cores: int | None, target: str, slurm: bool, snakemake_args: Sequence[str]
) -> None:
    """Make `target`. Snakemake's own output goes to its log, unless the caller gave it arguments."""
    try:
        (out / plan.layout.logs).mkdir(parents=True, exist_ok=True)
    except (PermissionError, FileExistsError, NotADirectoryError) as error:
        raise InputError(f"Results cannot be written to {out}: {error.strerror}.") from None
    remove(out / plan.layout.failures)
    command = [sys.executable, "-m", "snakemake", target, "--snakefile", str(workflow_folder() / "Snakefile")]
    command += ["--configfile", str(config.resolve()), "--directory", str(out.resolve())]
    command += [
        "--workflow-profile",
        str(workflow_folder() / "workflow" / "profiles" / ("slurm" if slurm else "default")),
    ]
    if cores or not slurm:
        command += ["--cores", str(cores or "all")]
    if not (out / ".snakemake").is_dir():
        # Without its records Snakemake would take old files for current ones.
        command.append("--forceall")
    exit_code, last_lines = _follow(
        [*command, *snakemake_args], out / plan.layout.logs / "snakemake.log", bool(snakemake_args)
    )
    if exit_code == 0:
        return
    if failed := session.failures_of(plan, out):
        raise failures.as_error(failed)
    raise HeatshiftError(_cause(last_lines, out / plan.layout.logs))


def _follow(command: list[str], log_file: Path, show_all: bool) -> tuple[int, list[str]]:
    environment = os.environ | {session.COMMAND_VARIABLE: session.this_process(), "PYTHONIOENCODING": "utf-8"}
    last_lines: deque[str] = deque(maxlen=200)
    pipe = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "encoding": "utf-8", "errors": "replace"}
    with log_file.open("wb", buffering=0) as log, subprocess.Popen(command, env=environment, **pipe) as process:  # type: ignore[call-overload]
        try:
            for line in process.stdout:
                last_lines.append(line)
                with suppress(OSError):  # A full disk is reported by the job that meets it.
                    log.write(line.encode())
                if show_all or line.startswith(session.PROGRESS_MARK):
                    print(line.removeprefix(session.PROGRESS_MARK), end="", flush=True)
        except KeyboardInterrupt:
            _interrupt(process)
            raise
    return process.returncode, list(last_lines)


def _interrupt(process: "subprocess.Popen[str]") -> None:
    """Let Snakemake cancel its cluster jobs, but do not wait for a solver that cannot hear it."""
    process.send_signal(signal.SIGINT)
    try:
        process.communicate(timeout=5)
    except subprocess.TimeoutExpired:
        process.kill()


def _cause(last_lines: list[str], logs: Path) -> str:
    text = "".join(last_lines)
    if failures.is_full_disk(OSError(text)):
        return failures.FULL_DISK
    return f"The workflow stopped. The logs are in {logs}. Its last words:\n{''.join(last_lines[-SHOWN_LOG_LINES:])}"
