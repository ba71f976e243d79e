"""Writing files so that a crash or a full disk never leaves half of one. Internal."""

import json
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any


def remove(path: Path) -> None:
    """Delete a file or folder, if it is there."""
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)


@contextmanager
def atomic(target: Path, folder: bool = False) -> Iterator[Path]:
    """Yield a scratch path beside `target`, which takes its place only when the block succeeds."""
    scratch = target.with_name(f".partial-{target.name}")
    remove(scratch)
    (scratch if folder else scratch.parent).mkdir(parents=True, exist_ok=True)
    try:
        yield scratch
        if folder:
            remove(target)
        scratch.replace(target)
    finally:
        remove(scratch)


def write_json(path: Path, data: Any) -> None:
    """Write strict JSON. NumPy numbers become plain ones, and NaN and infinities null."""
    plain = json.loads(json.dumps(data, default=lambda value: value.tolist()), parse_constant=lambda _: None)
    with atomic(path) as scratch:
        scratch.write_text(json.dumps(plain, indent=2, ensure_ascii=False) + "\n", encoding="utf-8")


def read_json(path: Path) -> Any:
    return json.loads(path.read_text(encoding="utf-8"))
