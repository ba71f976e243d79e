import numpy as np
from matplotlib.image import imread
from networks.drawing import gas, houses, streets

from heatshift.config.networks import GridGroupSettings
from heatshift.plots.input_figures import draw_inputs
from heatshift.prepare.grid_groups import assign_grid_groups

STOCK = houses(
    {"a": (10, 5), "b": (90, 300)}, heating=["gas", "oil"], use="mixed", heating_year=2005.0, estimated=["", "use"]
)


def test_all_input_figures_are_drawn(tmp_path):
    roads = {"main": [(0, 0), (100, 0)], "lost": [(0, 300), (100, 300)]}
    routes = streets(roads, STOCK, {"plant": (50, 10)})
    draw_inputs(tmp_path, STOCK, gas(roads, STOCK), routes, assign_grid_groups(STOCK, routes, GridGroupSettings()))
    assert len(list(tmp_path.glob("*.png"))) == len(list(tmp_path.glob("*.svg"))) == 5
    assert all(np.ptp(imread(path)) > 0.5 for path in tmp_path.glob("*.png"))
    assert "Gas pipe, no feed" in (tmp_path / "input_map.svg").read_text(encoding="utf-8")
    assert "By use (50% assumed)" in (tmp_path / "heating_stock.svg").read_text(encoding="utf-8")


def test_buildings_alone_are_enough(tmp_path):
    draw_inputs(tmp_path, STOCK[:1], None, None, None)
    assert {path.stem for path in tmp_path.iterdir()} == {"input_map", "heating_map", "heating_stock"}
