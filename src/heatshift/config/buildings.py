"""Building types, and how missing building data is estimated."""

from typing import Literal

from heatshift.config.base import Settings, setting

USES = ("single_family", "multi_family", "mixed", "administrative", "commercial", "education", "hospital")
STAGES = ("existing", "renovated", "new")
HEATINGS = ("gas", "oil", "wood", "electric", "heat_pump", "district")

_CITY_PAPER = "Energies 12 (2019) 2945"


class BuildingSettings(Settings):
    """How missing building data is estimated."""

    floor_area_method: Literal["auto", "factor", "regression"] = setting(
        "auto",
        "`factor`: footprint x floors x `floor_area_factor`. `regression`: a fit to your complete rows. "
        "`auto`: the fit where it predicts those rows better.",
    )
    floor_area_factor: float = setting(
        0.9, "Heated floor area per m² of footprint and floor.", f"{_CITY_PAPER}, eq. 16", gt=0, le=2
    )
    min_rows_to_fit: int = setting(10, "Complete rows needed before estimates are fitted to your own data.", ge=5)
    calibrate_heat: bool = setting(True, "Scale estimated heat to the buildings whose heat and size are both given.")
    floor_height_m: float = setting(3.0, "Height of a floor, where only the building's height is given.", gt=0)
    default_floors: float = setting(2, "Floors, where too few buildings give theirs.", ge=1)
    default_floor_area_m2: float = setting(150, "Floor area of a building of which nothing gives the size.", gt=0)
    single_family_max_m2: float = setting(
        300, "A building of unknown use is a single-family house up to this floor area, else multi-family.", gt=0
    )
    default_year_built: int = setting(1975, "Year of construction, where too few buildings give theirs.")
    new_from_year: int = setting(2006, "Buildings from this year on are `new`.", f"{_CITY_PAPER}, section 3.1")
    renovated_from_year: int = setting(1995, "An older building is `renovated` if renovated in this year or later.")
    default_heating: Literal["gas", "oil", "wood", "electric", "heat_pump", "district"] = setting(
        "gas", "The heating of buildings that name none."
    )
    heating_cycle_years: int = setting(
        20, "Heating of unknown age is taken to have been replaced at this interval since construction.", ge=1
    )
    default_full_load_hours: float = setting(
        2000, "Turns a given peak into annual heat, where too few buildings give both.", gt=0, le=8760
    )
