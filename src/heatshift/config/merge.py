"""How a scenario, or a catalogue entry, is laid over what it changes."""

from typing import Any


def merge(base: Any, changes: Any) -> Any:
    """Merge mappings key by key. Lists, single values and paths over the years replace what was there."""
    if not (isinstance(base, dict) and isinstance(changes, dict)) or _is_year_path(changes):
        return changes
    return base | {key: merge(base.get(key), value) for key, value in changes.items()}


def _is_year_path(mapping: dict[Any, Any]) -> bool:
    return bool(mapping) and all(str(key).isdigit() and not isinstance(value, dict) for key, value in mapping.items())
