"""Heat network pipes and pumps, for every study that sizes or simulates them."""

from typing import Any, Self

from pydantic import field_validator, model_validator

from heatshift.config.base import Settings, setting
from heatshift.config.merge import merge

HUBS_PAPER = "Wang et al. 2021"
PIPE_SOURCE = "diameters and losses: ISOPLUS standard steel pipes, as listed by pandapipes; costs: assumption"

# DN, inner diameter in mm, loss of one pipe in W/(m K), investment per metre of trench.
_STANDARD_SIZES = (
    (20, 21.7, 0.1295, 440.0),
    (25, 27.3, 0.1564, 460.0),
    (32, 36.0, 0.1589, 480.0),
    (40, 41.9, 0.181, 510.0),
    (50, 53.9, 0.2013, 540.0),
    (65, 69.7, 0.2325, 590.0),
    (80, 82.5, 0.2418, 640.0),
    (100, 107.1, 0.2543, 700.0),
    (125, 132.5, 0.288, 780.0),
    (150, 160.3, 0.3369, 860.0),
    (200, 210.1, 0.3686, 1020.0),
    (250, 263.0, 0.3637, 1180.0),
    (300, 312.7, 0.4126, 1340.0),
    (350, 344.4, 0.4009, 1500.0),
    (400, 393.8, 0.4222, 1660.0),
    (450, 444.4, 0.4242, 1820.0),
    (500, 485.4, 0.4149, 1980.0),
    (600, 595.8, 0.5002, 2300.0),
    (700, 695.0, 0.5665, 2620.0),
    (800, 795.4, 0.6372, 2940.0),
    (900, 894.0, 0.7027, 3260.0),
    (1000, 994.0, 0.7742, 3580.0),
)
DEFAULT_SIZES = {
    dn: {"inner_diameter_mm": diameter, "loss_w_per_m_k": loss, "invest_per_m": invest}
    for dn, diameter, loss, invest in _STANDARD_SIZES
}


class PipeSize(Settings):
    """One nominal diameter."""

    inner_diameter_mm: float = setting(..., "The bore.", gt=0)
    loss_w_per_m_k: float = setting(..., "Heat loss of one pipe, per metre and kelvin above the ground.", ge=0)
    invest_per_m: float = setting(..., "Investment per metre of trench, with both pipes.", ge=0)


class HeatPipeSettings(Settings):
    """Temperatures, sizing limits, pipe sizes and pumps of a heat network."""

    supply_c: float = setting(70.0, "The temperature that sources feed in.", HUBS_PAPER, gt=0, le=150)
    return_c: float = setting(30.0, "The design return. Substations cool by supply minus return.", HUBS_PAPER, gt=0)
    ground_c: float = setting(10.0, "The ground around the pipes.", HUBS_PAPER)
    min_delivery_c: float = setting(55.0, "Heat that arrives below this is too cold.", HUBS_PAPER)
    return_loses_heat: bool = setting(True, "Whether the return line's heat loss counts.")
    max_velocity_m_s: float = setting(2.0, "Sizing limit on the water's speed.", HUBS_PAPER, gt=0)
    max_gradient_pa_per_m: float | None = setting(300.0, "Sizing limit on the pressure drop; null for none.", gt=0)
    roughness_mm: float = setting(0.1, "Of the pipe wall.", "pandapipes' steel pipes", ge=0, le=5)
    lifetime_years: int = setting(40, "The life of a pipe.", ge=1)
    substation_drop_bar: float = setting(0.5, "The pressure difference that the worst customer needs.", ge=0)
    pump_efficiency: float = setting(0.7, "Isentropic times mechanical efficiency.", gt=0, le=1)
    pump_invest_fixed: float = setting(1000.0, "Investment per pump, whatever its size.", ge=0)
    pump_invest_per_kw: float = setting(500.0, "Investment per electric kW of a pump.", ge=0)
    pump_lifetime_years: int = setting(15, "The life of a pump.", ge=1)
    sizes: dict[int, PipeSize | None] = setting(
        {}, "The pipes on offer, by DN. Entries merge over DN 20 to 1000, and null removes one.", PIPE_SOURCE
    )

    @field_validator("sizes", mode="before")
    @classmethod
    def _over_default_sizes(cls, sizes: Any) -> Any:
        if not isinstance(sizes, dict):
            return sizes
        # JSON turns the keys into text.
        numbered: Any = {int(dn) if str(dn).isdigit() else dn: size for dn, size in sizes.items()}
        return DEFAULT_SIZES | {dn: merge(DEFAULT_SIZES.get(dn), size) for dn, size in numbered.items()}

    @model_validator(mode="after")
    def _is_a_network(self) -> Self:
        if not self.supply_c > max(self.return_c, self.min_delivery_c, self.ground_c):
            raise ValueError("`supply_c` must be above `return_c`, `min_delivery_c` and `ground_c`")
        if not any(self.sizes.values()):
            raise ValueError("`sizes` leaves no pipe to choose from")
        return self

    @property
    def spread_k(self) -> float:
        """What a substation takes out of the water."""
        return self.supply_c - self.return_c

    @property
    def loss_difference_k(self) -> float:
        """The design temperatures above the ground, summed over the lines that lose heat."""
        return self.supply_c - self.ground_c + self.return_loses_heat * max(self.return_c - self.ground_c, 0.0)
