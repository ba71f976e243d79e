"""The prepare steps: what each reads and writes. The Snakefile imports this, so it stays free of heavy imports."""

from dataclasses import dataclass

from heatshift.config.root import Config


@dataclass(frozen=True)
class Step:
    """A step sees only its `inputs` and `keys` of the config, so nothing else can make it run again.

    It needs one of its `inputs` and all steps in `after`, and takes `optional` inputs and steps where given.
    An `output` without a suffix is a folder.
    """

    output: str
    inputs: tuple[str, ...] = ()
    keys: tuple[str, ...] = ()
    after: tuple[str, ...] = ()
    optional_inputs: tuple[str, ...] = ()
    optional_after: tuple[str, ...] = ()
    light: bool = False

    @property
    def is_folder(self) -> bool:
        return "." not in self.output


STEPS = {
    "building_stock": Step("building_stock.parquet", ("buildings",), ("crs", "buildings", "reference_year")),
    "weather": Step("weather.parquet", ("weather",), light=True),
    "prices": Step("prices.parquet", ("electricity_prices", "gas_prices"), light=True),
    "graph": Step("graph", ("graph",), light=True),
    "heat_sources": Step("heat_sources.parquet", ("heat_sources",), after=("building_stock",), light=True),
    "heat_fit": Step("heat_fit.json", ("measured_heat",), ("demand",), ("weather",), light=True),
    "demand": Step("demand", keys=("demand",), after=("building_stock", "weather"), optional_after=("heat_fit",)),
    "buildings": Step(
        "buildings.parquet", keys=("demand",), after=("building_stock",), optional_after=("demand",), light=True
    ),
    "typical_days": Step(
        "typical_days", keys=("typical_days",), after=("weather",), optional_after=("demand", "prices"), light=True
    ),
    "gas_network": Step(
        "gas_network", ("gas_pipes",), ("gas_network",), ("building_stock",), optional_inputs=("gas_stations",)
    ),
    "street_network": Step(
        "street_network", ("streets",), ("street_network",), ("building_stock",), optional_after=("heat_sources",)
    ),
    "grid_groups": Step(
        "grid_groups.parquet", keys=("grid_groups",), after=("building_stock",), optional_after=("street_network",)
    ),
}

# Any other input is read by a study itself.
PREPARED_INPUTS = frozenset(name for step in STEPS.values() for name in (*step.inputs, *step.optional_inputs))


def missing_inputs(step_name: str, config: Config) -> list[str]:
    """The `inputs` keys that this step, or one that it needs, lacks."""
    step = STEPS[step_name]
    lacking = step.inputs[:1] if all(getattr(config.inputs, name) is None for name in step.inputs) else ()
    return list(dict.fromkeys([*lacking, *(name for need in step.after for name in missing_inputs(need, config))]))


def steps_before(step_name: str, config: Config) -> list[str]:
    """The steps whose files this one reads under this config."""
    step = STEPS[step_name]
    optional = [name for name in step.optional_after if not missing_inputs(name, config)]
    if step_name == "typical_days" and "prices" not in config.typical_days.features:
        optional = [name for name in optional if name != "prices"]  # A new price series must not move the days.
    return [*step.after, *optional]
