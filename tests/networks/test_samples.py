"""Real files with real faults."""

import geopandas as gpd
import numpy as np
import pytest

from heatshift.config.networks import GasNetworkSettings, StreetNetworkSettings
from heatshift.prepare.gas_network import build_gas_network
from heatshift.prepare.street_network import build_street_network


def as_stock(shapes):
    return (
        shapes.to_frame("geometry")
        .join(shapes.centroid.get_coordinates())
        .assign(id=shapes.index.astype(str), heating="oil")
    )


def test_wirral_mains_join_as_they_touch(shared):
    raw = gpd.read_file(shared / "samples/gas_mains_wirral/5308.json").to_crs("EPSG:32630")
    pipes = raw.assign(id=raw.index.astype(str), diameter_mm=raw.d * np.where(raw.du == "MM", 1, 25.4), year=raw.yr)
    network = build_gas_network(pipes, None, as_stock(pipes.centroid), GasNetworkSettings())
    assert network.segments.id.nunique() == 49
    assert network.edges.length_m.sum() == pytest.approx(6790, abs=15)
    # Buffering is an independent way to find what hangs together.
    parts = gpd.GeoSeries([pipes.buffer(0.25).union_all()]).explode()
    largest = pipes[pipes.intersects(parts.iloc[parts.area.argmax()])]
    assert len(parts) > 1
    assert set(pipes.id) - set(network.issues.id[network.issues.kind == "island"]) == set(largest.id)


def test_zug_streets_give_the_same_network_without_their_duplicates(shared):
    folder = shared / "samples/district_zug"
    roads = gpd.read_file(folder / "streets.shp").explode(ignore_index=True)
    roads = roads.assign(id=roads.index.astype(str))
    stock = as_stock(gpd.read_file(folder / "surroundings.shp").to_crs(roads.crs).geometry)
    clean = roads[~roads.normalize().duplicated()]
    assert len(roads) - len(clean) == 482
    whole, tidy = (build_street_network(lines, stock, None, StreetNetworkSettings()) for lines in (roads, clean))
    np.testing.assert_allclose(whole.edges.length_m, tidy.edges.length_m, atol=0.01)
    assert whole.nodes.component.nunique() == 1
