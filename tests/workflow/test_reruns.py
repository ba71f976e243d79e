"""Which jobs Snakemake runs after each kind of change. One real run, then dry runs on copies of it."""

import os
import re
import shutil
import subprocess
import sys

import pytest
from small_town import CONFIG, ROOT, heatshift, summary, write_config, write_pipes, write_town

import heatshift as package

SCENARIOS = ("base", "cheap_gas")
SOLVING = {f"{rule} {scenario}" for rule in ("solve", "figures") for scenario in SCENARIOS} | {"compare", "report"}
DEMAND = {"demand", "buildings", "typical_days", "input_figures"}
EVERYTHING = SOLVING | DEMAND | {"building_stock", "weather", "gas_network", "grid_groups"}


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    # The odd characters are part of the test.
    folder = tmp_path_factory.mktemp("reruns") / "Zürich Süd (plan 1)"
    config = write_town(folder)
    before = {file: file.read_bytes() for file in folder.iterdir()}
    finished = heatshift("run", config, "--out", folder, "--cores", 2)
    assert finished.returncode == 0, finished.stderr
    return folder, before, finished


@pytest.fixture
def town(first_run):
    """The solved town, with its inputs put back after the test, times included."""
    folder, before, _ = first_run
    times = {file: file.stat().st_mtime_ns for file in before}
    yield folder
    for file, content in before.items():
        file.write_bytes(content)
        os.utime(file, ns=(times[file], times[file]))


def planned_jobs(folder, **options):
    dry_run = heatshift("run", folder / "config.yaml", "--out", folder, "--", "--dry-run", **options)
    assert dry_run.returncode == 0, dry_run.stderr
    jobs = set()
    for rule, details in re.findall(r"^(?:local)?rule (\w+):\n((?:    .*\n)+)", dry_run.stdout, re.MULTILINE):
        scenario = re.search(r"wildcards: .*scenario=(\w+)", details)
        jobs.add(f"{rule} {scenario[1]}" if scenario else rule)
    return jobs - {"all", "prepare"}


def test_a_run_ends_with_its_files_and_leaves_the_inputs_alone(first_run):
    folder, before, finished = first_run
    results = folder / "results" / "town"
    assert all((results / name).stat().st_size for name in ("report.html", "plan.gpkg", "results.xlsx"))
    assert all((results / "benchmarks" / f"{step}.tsv").is_file() for step in ("weather", "gas_transition/base.solve"))
    assert str(results / "report.html") in finished.stdout
    assert "HiGHS" not in finished.stdout + finished.stderr
    assert summary(folder, "cheap_gas")["objective"] < summary(folder)["objective"]
    assert {file: file.read_bytes() for file in before} == before


def test_a_second_run_does_nothing(town):
    assert planned_jobs(town) == set()


@pytest.mark.parametrize(
    "change", [{"prices": {"electricity_per_kwh": 0.3}}, {"technologies": {"heat_pump": {"invest_per_kw": 1}}}]
)
def test_a_price_or_cost_reruns_only_solves(town, change):
    write_config(town, **change)
    assert planned_jobs(town) == SOLVING


@pytest.mark.parametrize("name", ["cheap_gas", "added"])
def test_one_scenario_reruns_only_itself_and_the_comparisons(town, name):
    write_config(town, scenarios=CONFIG["scenarios"] | {name: {"interest_rate": 0.07}})
    assert planned_jobs(town) == {f"solve {name}", f"figures {name}", "compare", "report"}


def test_new_weather_spares_the_network_even_when_its_file_is_old(town):
    with (town / "weather.dat").open("a") as file:
        file.write("\n")
    os.utime(town / "weather.dat", (0, 0))
    assert planned_jobs(town) == SOLVING | DEMAND | {"weather"}


def test_a_changed_dbf_spares_the_demand(town, tmp_path):
    write_pipes(tmp_path, year=2010)
    shutil.copyfile(tmp_path / "pipes.dbf", town / "pipes.dbf")
    assert planned_jobs(town) == SOLVING | {"gas_network", "input_figures"}


def test_a_new_version_reruns_everything(town, tmp_path):
    (tmp_path / "sitecustomize.py").write_text("import heatshift\nheatshift.__version__ = '99.0'\n")
    assert planned_jobs(town, env=os.environ | {"PYTHONPATH": str(tmp_path)}) == EVERYTHING


def test_results_open_through_the_public_interface(town):
    result = package.open_result(town / "results" / "town" / "gas_transition" / "base")
    assert result.summary == summary(town)
    assert set(result.table("pipes").id) == {"east", "north"}
    with pytest.raises(package.InputError, match="no finished result"):
        package.open_result(town)


def test_plain_snakemake_takes_a_config_file_without_the_examples_studies(town, tmp_path):
    words = ["-s", ROOT / "Snakefile", "--configfile", town / "config.yaml", "-n", "--cores", "1"]
    dry_run = subprocess.run([sys.executable, "-m", "snakemake", *words], cwd=tmp_path, capture_output=True, text=True)
    assert set(re.findall(r"wildcards: study=(\w+)", dry_run.stdout)) == {"gas_transition"}, dry_run.stderr


def test_another_workflow_uses_ours_as_a_module(town, tmp_path):
    (tmp_path / "Snakefile").write_text(
        f"""
import heatshift

module town:
    snakefile: heatshift.snakefile()
    config: {{"config_file": {str(town / "config.yaml")!r}, "name": "inner"}}

use rule * from town as town_*

rule mine:
    input: "resources/inner/weather.parquet"
    output: "copy.parquet"
    shell: "cp {{input}} {{output}}"
"""
    )
    words = [sys.executable, "-m", "snakemake", "copy.parquet", "--cores", "1"]
    finished = subprocess.run(words, cwd=tmp_path, capture_output=True, text=True)
    assert finished.returncode == 0, finished.stderr
    assert (tmp_path / "copy.parquet").read_bytes() == (town / "resources" / "town" / "weather.parquet").read_bytes()
