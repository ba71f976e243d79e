"""Small layers drawn in metres from a corner, for the tests of this folder."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from heatshift.config.networks import GasNetworkSettings, StreetNetworkSettings
from heatshift.prepare.gas_network import build_gas_network
from heatshift.prepare.street_network import build_street_network

CRS = "EPSG:25832"
ORIGIN = np.array([500_000.0, 5_400_000.0])


def lines(courses, **columns):
    geometry = [shapely.LineString(np.array(course, float) + ORIGIN) for course in courses.values()]
    return gpd.GeoDataFrame({"id": list(courses)} | columns, geometry=geometry, crs=CRS)


def pipes(courses, **columns):
    return lines(courses, **{"diameter_mm": 100.0, "year": 1990, "pressure_bar": 0.05, "roughness_mm": 0.1} | columns)


def points(places, **columns):
    xy = np.array(list(places.values()), float).reshape(-1, 2) + ORIGIN
    frame = pd.DataFrame({"id": pd.Series(list(places), dtype=object), "x": xy[:, 0], "y": xy[:, 1]}).assign(**columns)
    return gpd.GeoDataFrame(frame, geometry=shapely.points(xy), crs=CRS)


def houses(places, **columns):
    return points(places, **{"heating": "gas", "heat_kwh": 20_000.0, "electricity_kwh": 0.0} | columns)


def stations(places, pressure_bar=np.nan):
    """Stations whose kind is the first word of their id."""
    return points(places, kind=[name.split("_")[0] for name in places], pressure_bar=pressure_bar)


def gas(mains, stock=None, sites=None, **settings):
    """The network of the pipes, by default fed at the corner and with one house there."""
    mains = pipes(mains) if isinstance(mains, dict) else mains
    stock = houses(stock or {"h": (0, 0)}) if stock is None or isinstance(stock, dict) else stock
    sites = stations({"feed": (0, 0)}) if sites is None else sites
    return build_gas_network(mains, sites, stock, GasNetworkSettings(**settings))


def streets(roads, stock, sources=None, **settings):
    roads = lines(roads) if isinstance(roads, dict) else roads
    stock = houses(stock) if isinstance(stock, dict) else stock
    return build_street_network(roads, stock, sources and points(sources), StreetNetworkSettings(**settings))


def loops(network):
    """The loops of a connected network."""
    return len(network.edges) - len(np.union1d(network.edges.from_node, network.edges.to_node)) + 1


def issues(network, kind):
    return sorted(set(network.issues.id[network.issues.kind == kind]))
