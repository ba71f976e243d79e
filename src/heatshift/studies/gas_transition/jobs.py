"""What the workflow prepares for this study."""

from heatshift.config.root import Config


def needs(config: Config) -> tuple[str, ...]:
    return ("buildings", "weather", "demand", "typical_days", "gas_network")
