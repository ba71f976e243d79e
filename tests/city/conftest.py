import pytest
from city.towns import TWO_DAYS, town_run


@pytest.fixture(scope="session")
def town(tmp_path_factory):
    """One folder for all runs, which share its prepared files."""
    return tmp_path_factory.mktemp("city")


@pytest.fixture(scope="session")
def both_resolutions(town):
    """Cheap power-to-gas, stores and a poor feed-in price, so that every part of the model is used."""
    return town_run(
        town,
        prices={"feed_in_per_kwh": 0.01, "co2_per_t": 50},
        technologies={"central_power_to_gas": {"invest_per_kw": 500}, "battery": {"invest_per_kwh": 100}},
        scenarios={"months": {}, "days": {"studies": {"city": {"typical_days": TWO_DAYS}}}},
    )


@pytest.fixture(scope="session")
def monthly(both_resolutions):
    return both_resolutions.solve("city", "months")


@pytest.fixture(scope="session")
def hourly(both_resolutions):
    return both_resolutions.solve("city", "days")
