"""A job in its own process: chatter goes to its log, progress to the terminal, and a failure on record."""

import logging
import os
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import TextIO

from heatshift import notes
from heatshift.pipeline import failures
from heatshift.pipeline.job import Job
from heatshift.pipeline.rules import SOLVER_SHARE_OF_RUNTIME
from heatshift.pipeline.session import PROGRESS_MARK, stop_with_owner

QUIET_BETWEEN_LINES_S = 3.0


class _TerminalHandler(logging.Handler):
    """Shows every warning, and other progress at most every few seconds."""

    def __init__(self, terminal: TextIO, label: str) -> None:
        super().__init__()
        self._terminal, self._label = terminal, label
        self._start = self._last = time.monotonic()

    def emit(self, record: logging.LogRecord) -> None:
        text = record.getMessage()
        if text.startswith("warning") or time.monotonic() - self._last >= QUIET_BETWEEN_LINES_S:
            self._last = time.monotonic()
            self.show(text)

    def show(self, text: str) -> None:
        first, *rest = text.splitlines() or [""]
        lines = [f"{self._label} ({time.monotonic() - self._start:.0f} s): {first}", *rest]
        with suppress(OSError):
            self._terminal.write("".join(f"{PROGRESS_MARK}{line}\n" for line in lines))
            self._terminal.flush()


def run_job(job_json: str, threads: int, runtime_min: float | None) -> int:
    """Run a job and return its exit code."""
    job = Job.from_json(job_json)
    if (earlier := failures.recorded(job)) and earlier.is_final:
        return earlier.exit_code
    stop_with_owner()
    terminal = _TerminalHandler(os.fdopen(os.dup(2), "w", encoding="utf-8"), job.label)
    notes.progress_logger.addHandler(terminal)
    try:
        _log_to(Path(job.log))
        _limit_library_threads(threads)
        from heatshift.pipeline.execute import execute

        execute(job, threads, runtime_min * 60 * SOLVER_SHARE_OF_RUNTIME if runtime_min else None)
    except KeyboardInterrupt:
        return 130
    except Exception as error:
        failure = failures.Failure.of(job, error)
        terminal.show(failure.message if failures.is_full_disk(error) else "failed")
        with suppress(OSError):
            notes.logger.error(failure.message, exc_info=not failure.is_final)
            failures.record(job, failure)
        return failure.exit_code
    failures.record_file(job).unlink(missing_ok=True)
    terminal.show("done")
    return 0


def _log_to(file: Path) -> None:
    """By file descriptor, because solvers write past Python."""
    file.parent.mkdir(parents=True, exist_ok=True)
    with file.open("w") as log:
        os.dup2(log.fileno(), 1)
        os.dup2(log.fileno(), 2)
    logging.basicConfig(stream=sys.stderr, format="%(asctime)s %(name)s: %(message)s", force=True)
    notes.logger.setLevel(logging.INFO)


def _limit_library_threads(threads: int) -> None:
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"):
        os.environ[variable] = str(threads)
