"""Units that users' columns come in, and their conversion to ours."""

import re
import unicodedata
from functools import lru_cache

_FOOT_M = 0.3048
_LENGTH_M = {
    "m metre metres meter meters": 1.0,
    "mm millimetre millimetres millimeter millimeters": 1e-3,
    "cm": 1e-2,
    "km": 1e3,
    "in i inch inches zoll": 0.0254,
    "ft foot feet": _FOOT_M,
    "yd": 3 * _FOOT_M,
    "mi mile miles": 5280 * _FOOT_M,
}

# Per unit of ours: the spellings of other units, the first being the one shown in messages, and their size in ours.
_SIZES: dict[str, dict[str, float]] = {
    "m": _LENGTH_M,
    "mm": {names: size * 1e3 for names, size in _LENGTH_M.items()},
    "m2": {"m2 sqm qm": 1, "ft2 sqft": _FOOT_M**2, "ha": 1e4},
    "kWh": {
        "kWh": 1,
        "Wh": 1e-3,
        "MWh": 1e3,
        "GWh": 1e6,
        "MJ": 1 / 3.6,
        "GJ": 1e3 / 3.6,
        "kBtu": 0.29307107,
        "MMBtu": 293.07107,
        "therm therms": 29.307107,
    },
    "kW": {"kW kWth": 1, "W": 1e-3, "MW MWth": 1e3, "GW": 1e6, "Btu/h": 0.29307107e-3, "kBtu/h": 0.29307107},
    "bar": {"bar barg": 1, "mbar mbarg": 1e-3, "Pa": 1e-5, "hPa": 1e-3, "kPa": 1e-2, "MPa": 10, "psi psig": 0.06894757},
    "C": {"C celsius": 1, "K kelvin": 1, "F fahrenheit": 5 / 9},
    "W/m2": {"W/m2 Wm-2": 1, "kW/m2": 1e3},
    "kWh/m2": {"kWh/m2": 1, "Wh/m2": 1e-3, "MJ/m2": 1 / 3.6, "kJ/m2": 1 / 3600, "J/m2": 1 / 3.6e6, "J/cm2": 1 / 360},
    "/kWh": {"/kWh": 1, "/MWh": 1e-3, "ct/kWh cent/kWh cents/kWh c/kWh Rp/kWh p/kWh": 1e-2},
    "h": {"h hours": 1},
}
_ZERO_C = {"k": -273.15, "kelvin": -273.15, "f": -160 / 9, "fahrenheit": -160 / 9}

# A series may give the energy of each step where we want its mean power: our unit to (energy unit, factor).
_ENERGY_OF = {"kW": ("kWh", 1.0), "W/m2": ("kWh/m2", 1e3)}

_MONEY = r"^(?:[€$£]|eur|euro|chf|fr|gbp|usd|dkk|sek|nok|pln|czk|huf|cad|aud|currency)(?=[\W_]*(?:per)?[\W_]*[km]wh)"
_A_YEAR = r"(?:[/_ *·]+(?:per[ _])?(?:a|y|yr|year|jahr|an)|(?<=m2)a)\)?$"


@lru_cache(maxsize=1024)
def _spelling(unit: str) -> str:
    text = unicodedata.normalize("NFKC", unit).casefold().strip(" []()")
    text = re.sub(_A_YEAR, "", re.sub(_MONEY, "", text))
    text = re.sub(r"\"|''|′′", "inch", text)
    return re.sub(r"degrees?|deg|grad|per|[\W_]", "", text)


_BY_SPELLING = {
    ours: {_spelling(name): size for names, size in sizes.items() for name in names.split()}
    for ours, sizes in _SIZES.items()
}


def conversion(theirs: str, ours: str | None, step_hours: float | None = None) -> tuple[float, float] | None:
    """The factor and offset that turn their unit into ours, or None if it measures something else."""
    if ours is None:
        return None
    spelling = _spelling(theirs)
    if spelling in _BY_SPELLING[ours]:
        return _BY_SPELLING[ours][spelling], _ZERO_C.get(spelling, 0.0) if ours == "C" else 0.0
    if step_hours and ours in _ENERGY_OF:
        energy, factor = _ENERGY_OF[ours]
        if spelling in _BY_SPELLING[energy]:
            return _BY_SPELLING[energy][spelling] * factor / step_hours, 0.0
    return None


def is_unit(text: str) -> bool:
    return any(_spelling(text) in known for known in _BY_SPELLING.values())


def units_like(ours: str) -> str:
    """The units that can stand for ours, for messages."""
    return ", ".join(names.split()[0] for names in _SIZES[ours])
