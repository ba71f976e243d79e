"""How hourly demand is made from annual figures."""

from heatshift.config.base import Settings, setting


class DemandSettings(Settings):
    """How hourly demand is made from annual figures."""

    inertia_hours: float = setting(48.0, "Time constant with which a building's mass follows the weather.", ge=0)
    inertia_share: float = setting(0.6, "The share of heat loss that follows the delayed temperature.", ge=0, le=1)
    solar_gain_k_per_kw_m2: float = setting(8.0, "How much warmer a building feels in 1 kW/m² of sun.", ge=0)
    base_temperature_spread_k: float = setting(2.0, "Rounds the signature's knee: rooms start heating apart.", gt=0)
    full_load_hours: float = setting(2000.0, "Estimates `peak_kw` when the config names no weather.", gt=0, le=8760)
