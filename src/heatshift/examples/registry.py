"""Find an example by its name in the config."""

import inspect
import pkgutil
from collections.abc import Callable
from importlib import import_module
from pathlib import Path

from heatshift import notes
from heatshift.config.messages import suggest
from heatshift.config.root import REAL_EXAMPLE, Example
from heatshift.errors import InputError


def write_example(example: Example, folder: Path) -> None:
    """Write an example's input files. Each module here that has a function `write` is an example."""
    modules = [module.name for module in pkgutil.iter_modules([str(Path(__file__).parent)])]
    write = _writer(example.name) if example.name in modules else None
    if write is None:
        known = [name for name in modules if _writer(name)]
        raise InputError(f"`example.name`: there is no example {example.name}. {suggest(example.name, known)}")
    options = list(inspect.signature(write).parameters)[1:]
    unknown = [
        f"unknown key `example.options.{key}`. {suggest(key, options)}" for key in example.options if key not in options
    ]
    if unknown:
        raise InputError(*unknown)
    if example.name != REAL_EXAMPLE:
        notes.assumed(
            f"All buildings and networks are generated (the example {example.name}). They show no real place."
        )
    write(folder, **example.options)


def _writer(name: str) -> Callable[..., None] | None:
    return getattr(import_module(f"heatshift.examples.{name}"), "write", None)
