"""Building types, and how missing building data is estimated."""

from heatshift.config.base import Settings

USES = ("single_family", "multi_family", "mixed", "administrative", "commercial", "education", "hospital")
STAGES = ("existing", "renovated", "new")
HEATINGS = ("gas", "oil", "wood", "electric", "heat_pump", "district")


class BuildingSettings(Settings):
    """How missing building data is estimated."""
