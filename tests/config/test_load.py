from pathlib import Path

import pytest

from heatshift.config import manual
from heatshift.config.base import at_year
from heatshift.config.load import load_scenarios
from heatshift.config.root import Config
from heatshift.errors import InputError

ROOT = Path(__file__).resolve().parents[2]


@pytest.fixture
def load(tmp_path):
    def from_text(text):
        (tmp_path / "town.yaml").write_text(text, encoding="utf-8")
        return load_scenarios(tmp_path / "town.yaml")

    return from_text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("prices: {gas_per_kw: 1}", "unknown key `prices.gas_per_kw`. Did you mean `gas_per_kwh`"),
        ("scenario: {}", "Did you mean `scenarios`"),
        ("studies: {gas_transiton: {}}", "Did you mean `gas_transition`"),
        ("technologies: {heat_pump: {copp: 3}}", "`technologies.heat_pump.copp`. Did you mean `cop`"),
        ("inputs: {buildings: {path: a, colums: {}}}", "`inputs.buildings.colums`. Did you mean `columns`"),
        ("inputs: {buildings: {crs: a}}", "`inputs.buildings.path` is missing"),
        ("prices: {gas_per_kwh: dear}", "`prices.gas_per_kwh` is 'dear'"),
        ("prices: {gas_per_kwh: .nan}", "finite"),
        ("typical_days: {days: 0}", "`typical_days.days` is 0"),
        ("interest_rate: -1", "`interest_rate` is -1"),
        ("name: ../x", "`name` is '../x'"),
        ("scenarios: {../x: {}}", "scenario name '../x'"),
        ("scenarios: {Base: {}}", "is taken"),
        ("scenarios: {a: {name: b}}", "cannot change `name`"),
        ("scenarios: {a: {solver: {gapp: 0}}}", "scenario a: unknown key `solver.gapp`"),
        ("studies: {gas_transition: {technologies: [heatpump]}}", "Did you mean `heat_pump`"),
        ("name: a\nname: b", "line 2.*stands twice"),
        ("name: [", "not valid YAML"),
        ("- a", "holds keys"),
    ],
)
def test_bad_config_names_its_fault(load, text, message):
    with pytest.raises(InputError, match=message):
        load(text)


def test_scenarios_merge_over_the_base(load, tmp_path):
    scenarios = load(
        """
        inputs: {weather: data/w.epw}
        prices: {gas_per_kwh: {2025: 0.1, 2035: 0.3}, oil_per_kwh: 0.5}
        technologies: {gas_boiler: {efficiency: 0.8}}
        studies:
          gas_transition:
          city:
        scenarios:
          flat: {prices: {gas_per_kwh: {2030: 0.7}}, studies: {city: false}, technologies: {gas_boiler: {om_share: 0}}}
        """
    )
    base, flat = scenarios["base"], scenarios["flat"]
    assert (base.name, base.inputs.weather.path) == ("town", str(tmp_path / "data" / "w.epw"))
    assert [at_year(base.prices.gas_per_kwh, year) for year in (2000, 2030, 2050)] == pytest.approx([0.1, 0.2, 0.3])
    assert (flat.prices.gas_per_kwh, flat.prices.oil_per_kwh) == ({2030: 0.7}, 0.5)
    boiler = flat.technologies["gas_boiler"]
    assert (boiler.efficiency, boiler.om_share, boiler.invest_per_kw) == (0.8, 0, 600)
    assert (list(base.studies.named()), list(flat.studies.named())) == (["gas_transition", "city"], ["gas_transition"])


def test_a_study_lays_its_time_steps_over_the_shared_ones(load):
    config = load("typical_days: {days: 9, seed: 4}\nstudies: {gas_transition: {typical_days: {days: 3}}}")["base"]
    own = config.for_study("gas_transition").typical_days
    assert (own.days, own.seed, config.typical_days.days) == (3, 4, 9)


@pytest.mark.parametrize("file", sorted((ROOT / "config").rglob("*.yaml")), ids=lambda file: file.stem)
def test_shipped_configs_survive_the_trip_to_a_job(file):
    for config in load_scenarios(file).values():
        dumped = config.model_dump(mode="json")
        assert Config.model_validate(dumped).model_dump(mode="json") == dumped


def test_the_reference_is_up_to_date():
    assert (ROOT / "docs" / "configuration.md").read_text(encoding="utf-8") == manual.reference_page(), (
        "run `make docs`"
    )
    assert (ROOT / "docs" / "config.schema.json").read_text(encoding="utf-8") == manual.schema_text(), "run `make docs`"
