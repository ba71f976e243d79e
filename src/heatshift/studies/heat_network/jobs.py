"""The prepared files that the study reads."""

from heatshift.config.root import Config


def needs(config: Config) -> tuple[str, ...]:
    inputs, settings = config.inputs, config.studies.heat_network
    assert settings is not None
    if inputs.graph is not None:
        return ("graph",)
    steps = ["buildings", "street_network"]
    if inputs.heat_sources is not None:
        steps.append("heat_sources")
    if inputs.weather is not None and settings.time.design_point_hours is None and not settings.time.periods:
        steps += ["weather", "demand", "typical_days"]
        if inputs.electricity_prices is not None or inputs.gas_prices is not None:
            steps.append("prices")
    return tuple(steps)
