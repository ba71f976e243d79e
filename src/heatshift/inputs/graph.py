"""A heat network problem given as nodes and edges."""

import numpy as np
import pandas as pd

from heatshift.config.inputs import GraphFiles


def read_graph(graph: GraphFiles) -> tuple[pd.DataFrame, pd.DataFrame]:
    nodes = pd.read_csv(graph.nodes.path, dtype={"id": str})
    edges = pd.read_csv(graph.edges.path, dtype={"id": str, "from": str, "to": str})
    for name in ("connect", "technologies", "electricity_kwh", "max_kw", "heat_price_per_kwh", "invest_fixed"):
        nodes[name] = nodes.get(name, None if name in ("connect", "technologies") else np.nan)
    for name in ("connect", "existing_kw", "invest_per_m"):
        edges[name] = edges.get(name, None if name == "connect" else np.nan)
    return nodes.assign(assumed=""), edges.assign(assumed="")
