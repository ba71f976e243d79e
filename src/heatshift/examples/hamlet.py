"""A generated block of streets with five large buildings and two heat sources: as much as a joint MILP can solve."""

from pathlib import Path

import numpy as np

from heatshift.examples.three_streets import Layers, layer, write_layers


def write(folder: Path, seed: int = 0) -> None:
    write_layers(layers(seed), folder)


def layers(seed: int) -> Layers:
    """The streets form a ring with a spur. Odd seeds close the ring of gas pipes too."""
    random = np.random.default_rng(seed)
    width, depth, spur = random.uniform(70, 240, 3).round()
    corners = np.array([(0, 0), (width, 0), (width, depth), (0, depth), (width + spur, depth)])
    ways = corners[[(0, 1), (1, 2), (0, 3), (2, 4), (3, 2)]]
    homes = [(width / 2, -8), (width + 8, -8), (width, depth + 8), (-8, depth + 8), (width + spur, depth + 8)]
    peak_kw, laid = random.uniform(30, 200, 5).round(), ways[: 4 + seed % 2]
    return {
        "buildings": layer(
            homes,
            id=list("abcde"),
            use="multi_family",
            year_built=1960,
            peak_kw=peak_kw,
            heat_kwh=(peak_kw * random.uniform(1500, 2200, 5)).round(),
            heating=random.choice(["gas", "oil"], 5, p=[0.8, 0.2]),
            heating_year=random.choice([1995, 2012], 5),
            grid_group=["south", "south", "north", "north", "north"],
        ),
        "streets": layer(ways, id=[f"street_{number}" for number in range(len(ways))]),
        "gas_pipes": layer(
            laid + 2,
            id=[f"pipe_{number}" for number in range(len(laid))],
            diameter_mm=100,
            year=random.choice([1950, 1992, 2010], len(laid)),
            pressure_bar=0.05,
        ),
        "gas_stations": layer([(2, 2)], id=["feed"], kind="feed", pressure_bar=0.05),
        "heat_sources": layer([(-10, -10), (width + spur + 10, depth)], id=["west", "east"]),
    }
