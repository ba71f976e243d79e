"""How lines become graphs, and buildings grid groups."""

from heatshift.config.base import Settings, setting


class GasNetworkSettings(Settings):
    """How gas pipes become a graph."""


class StreetNetworkSettings(Settings):
    """How streets become a graph."""


class GridGroupSettings(Settings):
    """How buildings without a `grid_group` are grouped."""

    target_size: int = setting(50, "Buildings per group.", "Municipal grids paper, test case", ge=1)
