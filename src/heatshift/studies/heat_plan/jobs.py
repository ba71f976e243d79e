"""What the workflow prepares for this study."""

from heatshift.config.root import Config


def needs(config: Config) -> tuple[str, ...]:
    sources = () if config.inputs.heat_sources is None else ("heat_sources",)
    return ("buildings", "weather", "demand", "typical_days", "gas_network", "street_network", "grid_groups", *sources)
