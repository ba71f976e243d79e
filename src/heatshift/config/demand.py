"""How hourly demand is made from annual figures."""

from typing import Literal

from heatshift.config.base import Settings, setting


class DemandSettings(Settings):
    """How hourly demand is made from annual figures."""

    inertia_hours: float = setting(48.0, "Time constant with which a building's mass follows the weather.", ge=0)
    inertia_share: float = setting(0.6, "The share of heat loss that follows the delayed temperature.", ge=0, le=1)
    solar_gain_k_per_kw_m2: float = setting(8.0, "How much warmer a building feels in 1 kW/m² of sun.", ge=0)
    base_temperature_spread_k: float = setting(2.0, "Rounds the signature's knee: rooms start heating apart.", gt=0)
    full_load_hours: float = setting(2000.0, "Estimates `peak_kw` when the config names no weather.", gt=0, le=8760)
    space_heat: Literal["signature", "rc"] = setting(
        "signature", "The heat signature, or a resistance-capacitance model with a thermostat."
    )
    households: Literal["standard", "stochastic"] = setting(
        "standard", "Electricity and hot water of homes: standard profiles, or simulated occupants and appliances."
    )
    variants: int = setting(12, "For `rc` and `stochastic`: the profiles that each class shares.", ge=1, le=100)
    seed: int = setting(0, "For `rc` and `stochastic`: the seed of all draws.", ge=0)
    dwelling_m2: float = setting(85.0, "Floor area per household, where a building gives no `households`.", gt=0)
    room_c: float = setting(20.0, "For `rc`: the mean thermostat setting by day.", ge=10, le=25)
    setback_k: float = setting(3.0, "For `rc`: the mean night set-back, in the buildings that have one.", ge=0, le=10)
    heat_capacity_wh_per_m2_k: float = setting(60.0, "For `rc`: the mean thermal mass per floor area.", ge=20)
