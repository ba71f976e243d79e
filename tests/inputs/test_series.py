"""Weather, prices and loads: every form gives the hours of the clean year."""

import json

import numpy as np
import pandas as pd
import pytest

from heatshift import notes
from heatshift.inputs.buildings import read_buildings
from heatshift.inputs.crs import compare_sites
from heatshift.inputs.series import as_model_year, read_measured_heat, read_prices
from heatshift.inputs.weather import read_weather, weather_site

HOUR = pd.Timedelta(hours=1)
TIME = pd.Series(pd.date_range("2023-01-01", periods=8760, freq="h"))
_HOURS = np.arange(8760)
CLEAN = pd.DataFrame(
    {
        "temperature_c": (9 - 10 * np.cos(_HOURS * 2 * np.pi / 8760) + 4 * np.sin(_HOURS * 2 * np.pi / 24)).round(1),
        "ghi_w_m2": (600 * np.sin((_HOURS % 24 - 6) / 12 * np.pi)).clip(0).round(),
    }
)
IN_UTC = (TIME - HOUR).dt.tz_localize("UTC")
BERLIN = IN_UTC.dt.tz_convert("Europe/Berlin")
MIXED_YEARS = (2005 + TIME.dt.month * 7 % 12).astype(str)
HOUR_ENDING = TIME.dt.hour + 1


def table(frame=CLEAN, **columns):
    return pd.concat([pd.DataFrame(columns), frame], axis=1).to_csv(index=False)


def finer(minutes):
    """Steps whose mean in each hour is the clean value, though none equals it."""
    count = 60 // minutes
    frame = CLEAN.loc[CLEAN.index.repeat(count)].reset_index(drop=True)
    frame["temperature_c"] += np.tile([-0.5, 0.5], len(frame) // 2)
    return table(frame.round(1), time=pd.date_range("2023-01-01", periods=len(frame), freq=f"{minutes}min"))


def leap_year():
    time = pd.date_range("2024-01-01", periods=8784, freq="h")
    rows = np.r_[0 : 59 * 24, 0:24, 59 * 24 : 8760]
    return table(CLEAN.iloc[rows].reset_index(drop=True), time=time)


def epw(frame=CLEAN):
    head = "LOCATION,Testville,-,-,made up,0,48,9,1,300\n"
    head += 'COMMENTS 1,"a stray quote\nDATA PERIODS,1,1,Data,Sunday,1/1,12/31\n'
    rows = zip(MIXED_YEARS, TIME, frame.temperature_c, frame.ghi_w_m2, strict=True)
    return head + "".join(f"{y},{t.month},{t.day},{t.hour + 1},60,?,{c},0,0,0,0,0,0,{g},0,0\n" for y, t, c, g in rows)


def dwd(order):
    parts = {"MM": TIME.dt.month, "DD": TIME.dt.day, "HH": HOUR_ENDING, "t": CLEAN.temperature_c}
    parts |= {"B": CLEAN.ghi_w_m2 * 0.75, "D": CLEAN.ghi_w_m2 * 0.25}
    rows = pd.DataFrame({name: parts.get(name, 7) for name in order.split()}, index=TIME.index)
    return f"Höhe: 96 Meter\n\n{order}\n***\n{rows.to_csv(sep=' ', index=False, header=False)}".encode("cp1252")


def pvgis():
    """In UTC, so an hour behind: the year's last hour holds the local year's first."""
    frame = pd.DataFrame(np.roll(CLEAN, -1, axis=0), columns=["T2m", "G(h)"])
    return pd.concat([(MIXED_YEARS + TIME.dt.strftime("%m%d:%H00")).rename("time(UTC)"), frame], axis=1)


FORMS = {
    "iso": lambda: table(time=TIME),
    "day_first": lambda: table(time=TIME.dt.strftime("%d.%m.%Y %H:%M")),
    "short_year": lambda: table(time=TIME.dt.strftime("%d/%m/%y %H:%M")),
    "month_first": lambda: table(time=TIME.dt.strftime("%m/%d/%Y %I:%M:%S %p")),
    "hours_1_to_24": lambda: table(Datum=TIME.dt.strftime("%d.%m.%Y"), Stunde=HOUR_ENDING),
    "calendar_parts": lambda: table(month=TIME.dt.month, day=TIME.dt.day, hour=TIME.dt.hour),
    "ends_of_hours": lambda: table(time=TIME + HOUR),
    "spreadsheet_days": lambda: table(time=((TIME - pd.Timestamp("1899-12-30")) / (24 * HOUR)).round(6)),
    "no_times": table,
    "utc": lambda: table(time=IN_UTC.dt.strftime("%Y-%m-%dT%H:%MZ")),
    "offsets": lambda: table(time=BERLIN),
    "clock_changes": lambda: table(time=BERLIN.dt.tz_localize(None)),
    "clock_changes_newest_first": lambda: CLEAN.assign(time=BERLIN.dt.tz_localize(None))[::-1].to_csv(index=False),
    "american_clock_changes": lambda: table(
        time=TIME.dt.tz_localize("Etc/GMT+5").dt.tz_convert("America/New_York").dt.tz_localize(None)
    ),
    "leap_year": leap_year,
    "10_minutes": lambda: finer(10),
    "15_minutes": lambda: finer(15),
    "mixed_years": lambda: table(time=MIXED_YEARS + TIME.dt.strftime("-%m-%d %H:%M")),
    "july_to_june": lambda: table(time=TIME.mask(TIME.dt.month > 6, TIME - 8760 * HOUR)),
    "kelvin_in_header": lambda: table(
        pd.DataFrame({"Temperature [K]": CLEAN.temperature_c + 273.15, "GHI (J/cm²)": CLEAN.ghi_w_m2 * 0.36}), time=TIME
    ),
    "epw": epw,
    "try_2010": lambda: dwd("RG IS MM DD HH N WR WG t p x RF W B D IK A E IL"),
    "try_2015": lambda: dwd("RW HW MM DD HH t p WR WG N x RF B D A E IL"),
    "pvgis": lambda: f"Latitude: 48\nmonth,year\n1,2012\n{pvgis().to_csv(index=False)}\nT2m: air temperature\n",
    "pvgis_json": lambda: json.dumps({"outputs": {"tmy_hourly": pvgis().to_dict("records")}}),
    "tmy3": lambda: (
        '7,"TESTVILLE",NC,-5.0,36.1,-79.9,273\n'
        + table(
            CLEAN.set_axis(["Dry-bulb (C)", "GHI (W/m^2)"], axis=1),
            **{
                "Date (MM/DD/YYYY)": TIME.dt.strftime("%m/%d/") + MIXED_YEARS,
                "Time (HH:MM)": HOUR_ENDING.map("{:02}:00".format),
            },
        )
    ),
}


RARER = {
    "short_year",
    "calendar_parts",
    "no_times",
    "clock_changes_newest_first",
    "american_clock_changes",
    "10_minutes",
}
RARER |= {"spreadsheet_days", "july_to_june", "pvgis_json", "month_first", "ends_of_hours", "offsets"}


@pytest.mark.parametrize("form", [pytest.param(form, marks=[pytest.mark.slow] * (form in RARER)) for form in FORMS])
def test_form_reads_as_the_clean_year(file, form):
    weather = read_weather(file(FORMS[form](), "weather.txt"))
    np.testing.assert_allclose(weather[list(CLEAN)], CLEAN, atol=1e-9)
    assert (weather.time == pd.date_range("2025-01-01", periods=8760, freq="h")).all()


def test_time_zone_from_the_config(file):
    weather = read_weather(file(table(time=TIME - 9 * HOUR), utc=True, time_zone="Asia/Tokyo"))
    np.testing.assert_allclose(weather[list(CLEAN)], CLEAN)


def test_three_hour_steps_are_interpolated(file):
    weather = read_weather(file(CLEAN.assign(time=TIME)[::3].to_csv(index=False)))
    np.testing.assert_allclose(weather.temperature_c[:-2], CLEAN.temperature_c[:-2], atol=0.4)


def test_unknown_time_zone(file, refusal):
    assert "`time_zone: Mars` is unknown" in refusal(read_weather, file(table(time=TIME), time_zone="Mars"))


def test_weather_from_far_away_hints_at_swapped_axes(file):
    site = weather_site(file(epw()))
    for content, expected in (("lon,lat\n9.1,48.2\n", False), ("lon,lat\n48.2,9.1\n", True)):
        with notes.collect() as made:
            compare_sites(site, read_buildings(file(content)))
        assert any("axes may be swapped" in note.text for note in made) == expected


def test_short_gaps_are_filled_and_reported(file):
    rows = CLEAN.assign(time=TIME).drop(index=[100, 101, *range(4000, 4012)])
    with notes.collect() as made:
        weather = read_weather(file(rows.to_csv(index=False)))
    np.testing.assert_allclose(weather.temperature_c, CLEAN.temperature_c, atol=0.3)
    np.testing.assert_allclose(weather.ghi_w_m2, CLEAN.ghi_w_m2)
    assert any("filled 14 missing hours of temperature_c, in gaps from 2023-01-05 04:00" in note.text for note in made)


def test_missing_values_of_epw_are_gaps(file):
    weather = read_weather(file(epw(CLEAN.assign(temperature_c=CLEAN.temperature_c.mask(TIME.index == 50, 99.9)))))
    assert weather.temperature_c[50] == pytest.approx(CLEAN.temperature_c[[49, 51]].mean())


def test_the_last_whole_year_of_several_is_used(file):
    frame = pd.concat([CLEAN + 1, CLEAN, CLEAN[:100] + 2], ignore_index=True)
    weather = read_weather(file(table(frame, time=pd.date_range("2021", periods=len(frame), freq="h"))))
    np.testing.assert_allclose(weather[list(CLEAN)], CLEAN)


REFUSED = {
    "row 2, column 'temperature_c': '272.15' looks like kelvin": lambda: table(
        CLEAN + np.array([273.15, 0]), time=TIME
    ),
    "less than a year: 4,000 of 8,760 hours": lambda: table(CLEAN[:4000], time=TIME[:4000]),
    "missing for 72 hours from 2023-01-05 04:00": lambda: table(CLEAN.drop(range(100, 172)), time=TIME),
    "row 7, column 'time': '2023-01-01 04:00:00' is a time given twice": lambda: table(
        time=TIME.mask(TIME.index == 5, TIME[4])
    ),
    "'2023-02-30 00:00' is not a date": lambda: table(CLEAN[:2], time=["2023-02-28 00:00", "2023-02-30 00:00"]),
    "date_order": lambda: table(CLEAN[:48], time=TIME[:48].dt.strftime("%d/%m/%Y %H:%M")),
    "24 hours apart": lambda: table(CLEAN[::24], time=TIME[::24]),
    "there is no column temperature_c": lambda: table(CLEAN[["ghi_w_m2"]][:48], time=TIME[:48]),
    "there is no column time": lambda: table(CLEAN[:48]),
}


@pytest.mark.parametrize("expected", REFUSED)
def test_refusals(file, refusal, expected):
    assert expected in refusal(read_weather, file(REFUSED[expected]()))


def test_smard_prices(file):
    per_mwh = pd.Series(_HOURS / 4 - 100).map("{:,.2f}".format).str.translate(str.maketrans(",.", ".,"))
    stamps = BERLIN.dt.strftime("%d.%m.%Y %H:%M")
    columns = {"Datum von": stamps, "Datum bis": stamps, "Deutschland/Luxemburg [€/MWh] Originalauflösungen": per_mwh}
    content = pd.DataFrame(columns | {"Schweiz [€/MWh]": "50,00", "DE/AT/LU [€/MWh]": "-"}).to_csv(sep=";", index=False)
    np.testing.assert_allclose(read_prices(file(content.encode("utf-8-sig"))).price_per_kwh, (_HOURS / 4 - 100) / 1e3)
    assert read_prices(file(content, columns={"price_per_kwh": "Schweiz"})).price_per_kwh.unique().tolist() == [0.05]


def test_entsoe_prices_with_an_empty_spring_hour(file):
    starts = BERLIN.dt.tz_localize(None)
    rows = pd.DataFrame({"start": [*starts, pd.Timestamp("2023-03-26 02:00")], "price": [*_HOURS / 100, np.nan]})
    rows = rows.sort_values("start", kind="stable")
    ranges = rows.start.dt.strftime("%d.%m.%Y %H:%M - ") + (rows.start + HOUR).dt.strftime("%d.%m.%Y %H:%M")
    content = pd.DataFrame({"MTU (CET/CEST)": ranges, "Day-ahead Price [EUR/MWh]": rows.price, "Currency": "EUR"})
    prices = read_prices(file(content.to_csv(index=False)))
    assert (prices.time == TIME).all()
    np.testing.assert_allclose(prices.price_per_kwh, _HOURS / 1e5)


@pytest.mark.parametrize(
    ("header", "stamp"),
    [
        ("MTU (CET/CEST);Area;Day-ahead Price (EUR/MWh)", "%d/%m/%Y %H:%M:%S - %d/%m/%Y %H:59:59;BZN|FR"),
        ("Start date;End date;Germany/Luxembourg [€/MWh]", "%b %d, %Y %I:%M %p;"),
        ("Datum;Anfang;Ende;Deutschland/Luxemburg [€/MWh]", "%d.%m.%Y;%H:%M;"),
    ],
)
@pytest.mark.slow
def test_other_generations_of_price_exports(file, header, stamp):
    rows = BERLIN.dt.strftime(stamp) + ";" + pd.Series(_HOURS / 100).astype(str)
    prices = read_prices(file("\n".join([header, *rows])))
    assert (prices.time == TIME).all()
    np.testing.assert_allclose(prices.price_per_kwh, _HOURS / 1e5)


def test_monthly_prices_hold_and_need_their_unit(file, refusal):
    content = "Date,TTF\n" + "".join(f"2023-{month:02}-01,{month * 10}\n" for month in range(1, 13))
    assert "looks like a price per MWh" in refusal(read_prices, file(content))
    prices = as_model_year(read_prices(file(content, units={"price_per_kwh": "EUR/MWh"})))
    np.testing.assert_allclose(prices.price_per_kwh, TIME.dt.month / 100)


def test_metered_energy_with_temperature_from_a_second_file(file):
    quarters = pd.date_range("2023-01-20", periods=8, freq="15min")
    temperature = file("Zeit;T_U\n20.01.2023 00:00;-1,5\n20.01.2023 01:00;-2,5\n", "temperature.csv")
    load = read_measured_heat(file(table(pd.DataFrame({"Heat (kWh)": range(8)}), time=quarters), join=temperature.path))
    assert load[["heat_kw", "temperature_c"]].to_numpy().tolist() == [[6, -1.5], [22, -2.5]]
