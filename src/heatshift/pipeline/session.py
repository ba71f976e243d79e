"""The start and end of a run: its lock, its closing words, and the report over what did not fail."""

import fcntl
import os
import signal
import socket
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import TextIO

import psutil

from heatshift.files import read_json, remove
from heatshift.pipeline import failures
from heatshift.pipeline.plan import Plan

# Lines with this mark pass from jobs through Snakemake to the terminal.
PROGRESS_MARK = "[heatshift] "
# Host and process of the `heatshift` command, and of Snakemake.
COMMAND_VARIABLE = "HEATSHIFT_COMMAND"
WORKFLOW_VARIABLE = "HEATSHIFT_WORKFLOW"
LOCK_PATIENCE_S = 5.0

_held_locks: list[TextIO] = []


def this_process() -> str:
    return f"{socket.gethostname()}:{os.getpid()}"


def stop_with_owner() -> None:
    """End this process when the run that started it is killed, so that it cannot write into the next run's files."""
    owners = (os.environ.get(variable, "").rpartition(":") for variable in (COMMAND_VARIABLE, WORKFLOW_VARIABLE))
    pids = [int(pid) for host, _, pid in owners if host == socket.gethostname()]

    def watch() -> None:
        with suppress(psutil.NoSuchProcess):
            processes = [psutil.Process(pid) for pid in pids]
            while all(process.is_running() and process.status() != psutil.STATUS_ZOMBIE for process in processes):
                time.sleep(0.3)
        for child in psutil.Process().children(recursive=True):
            with suppress(psutil.NoSuchProcess):
                child.kill()
        os.kill(os.getpid(), signal.SIGKILL)

    # A cluster job has its own scheduler to end it, and may not see the owner's process.
    if pids and not any(name.startswith("SLURM_STEP") for name in os.environ):
        threading.Thread(target=watch, daemon=True).start()


def begin(plan: Plan) -> None:
    _lock(Path("resources") / plan.layout.name / ".lock")
    stop_with_owner()
    os.environ[WORKFLOW_VARIABLE] = this_process()
    remove(Path(plan.layout.failures))


def end(plan: Plan, succeeded: bool) -> None:
    failed = failures_of(plan)
    if failed:
        _report_what_was_solved(plan, failed)
    if COMMAND_VARIABLE not in os.environ:
        print(closing_words(plan), file=sys.stderr)
        if failed and not succeeded:
            print(f"Error: {failures.as_error(failed)}", file=sys.stderr)


def failures_of(plan: Plan, out: Path = Path()) -> list[failures.Failure]:
    return [failure for job in plan.jobs.values() if (failure := failures.recorded(job, out))]


def closing_words(plan: Plan, out: Path = Path()) -> str:
    """A line per result that is up to date, and where the report is."""
    lines = []
    for job in plan.solves.values():
        if job.is_current(out):
            summary = read_json(out / job.output)
            gap = "" if summary["gap"] is None else f", gap {summary['gap']:.2%}"
            cost = f"cost {summary['objective']:,.0f} {summary['currency']}"
            lines.append(f"{job.label}: {summary['status']}{gap}, {cost}, {summary['co2_t']:,.0f} t CO2")
    if lines and (out / plan.report.output).is_file():
        lines.append(f"Report: {out / plan.report.output}")
    return "\n".join(lines)


def _lock(file: Path) -> None:
    """The system drops this lock when the process ends, however it ends."""
    file.parent.mkdir(parents=True, exist_ok=True)
    _held_locks.append(file.open("a"))
    give_up = time.monotonic() + LOCK_PATIENCE_S
    while True:
        try:
            return fcntl.flock(_held_locks[-1], fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            if time.monotonic() > give_up:
                sys.exit(f"{PROGRESS_MARK}Another run is working in {file.parent.resolve()}. Wait for it to end.")
            time.sleep(0.2)
        except OSError:
            return None  # Some network file systems have no locks.


def _report_what_was_solved(plan: Plan, failed: list[failures.Failure]) -> None:
    """Snakemake skips the report when any job before it fails, which would hide the scenarios that were solved."""
    solved = [
        pair
        for pair, job in plan.solves.items()
        if job.is_current() and plan.job("figures", job.wildcards).is_current()
    ]
    if not solved or not plan.job("input_figures").is_current() or failures.recorded(plan.report):
        return
    from heatshift.pipeline.execute import execute

    for file in plan.layout.report_files:
        remove(Path(file))
    whole = dict(plan.jobs)
    try:
        jobs = plan.closing_jobs(solved, {failure.label: failure.message for failure in failed})
        outdated = [job for job in jobs if not job.is_current()]
        for job in outdated:
            execute(job)
        for job in outdated:
            remove(Path(job.notes))  # Without its notes, the next run makes it again in full.
    except Exception as error:
        print(f"{PROGRESS_MARK}No report on the solved scenarios: {error}", file=sys.stderr)
    finally:
        plan.jobs = whole
