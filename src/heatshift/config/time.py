"""How the year is reduced to a few time steps."""

from typing import Annotated, Literal

from pydantic import Field

from heatshift.config.base import Settings, setting

CITY_PAPER = "Energies 12 (2019) 2945, section 3.4"

Feature = Literal["temperature", "irradiation", "heat", "electricity", "cooling", "prices"]
Extreme = Literal["heat_peak", "electricity_peak", "cooling_peak", "coldest", "hottest", "sunniest"]


class TypicalDaySettings(Settings):
    """How the year is reduced to a few time steps."""

    method: Literal["kmedoids", "monthly"] = setting("kmedoids", "Typical days, or twelve monthly means.")
    days: Annotated[int, Field(ge=1, le=365)] | Literal["auto"] = setting(
        "auto", "The number of typical days. `auto` takes the best Davies-Bouldin index from 2 to 25.", CITY_PAPER
    )
    max_duration_error: float = setting(0.12, "The largest load-duration error that `auto` accepts.", CITY_PAPER, gt=0)
    features: tuple[Feature, ...] = setting(
        ("temperature", "irradiation"), "What days are compared by.", CITY_PAPER, min_length=1
    )
    extremes: tuple[Extreme, ...] | None = setting(
        None,
        "Extremes to add: `heat_peak` (the district's coincident peak), `electricity_peak`, `cooling_peak`, "
        "`coldest`, `hottest`, `sunniest`. Left out: `heat_peak`, and with monthly means also `hottest`.",
    )
    extreme_period: Literal["day", "hour"] = setting(
        "day", "An extreme day counts once. An extreme hour only sizes, and monthly means always use hours."
    )
    steps_per_day: int = setting(24, "Merge similar neighbouring hours into this many steps a day.", ge=1, le=24)
    seed: int = setting(0, "Seed of the clustering.", ge=0)
    backend: Literal["kmedoids", "scikit-learn-extra"] = setting("kmedoids", "The k-medoids library.")
    backend_python: str | None = setting(
        None, "The Python of the scikit-learn-extra environment. Left out, one is built from `envs/` on first use."
    )
