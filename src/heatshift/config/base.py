"""What all settings are made of."""

from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field

ASSUMPTION = "assumption"


class Settings(BaseModel):
    """Frozen settings that refuse unknown keys."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, validate_default=True)


def setting(default: Any, description: str, source: str = ASSUMPTION, **limits: Any) -> Any:
    """A documented key. `source` says where the default comes from; `limits` are pydantic's (ge, gt, le...).

    Pass `...` for a required key, and `{}` for a nested section.
    """
    return Field(default, description=description, json_schema_extra={"source": source}, **limits)


NonNegative = Annotated[float, Field(ge=0)]

# One number, or a path over the years: {2025: 0.11, 2040: 0.16}.
Trajectory = float | Annotated[dict[int, float], Field(min_length=1)]
NonNegativeTrajectory = NonNegative | Annotated[dict[int, NonNegative], Field(min_length=1)]


def at_year(trajectory: float | dict[int, float], year: float) -> float:
    """The value in a year: linear between the given years, level outside them."""
    if not isinstance(trajectory, dict):
        return float(trajectory)
    before = max((known for known in trajectory if known <= year), default=min(trajectory))
    after = min((known for known in trajectory if known >= year), default=max(trajectory))
    if before == after:
        return trajectory[before]
    return trajectory[before] + (trajectory[after] - trajectory[before]) * (year - before) / (after - before)
