"""A heat network problem given as nodes and edges."""

from collections.abc import Sequence

import pandas as pd

from heatshift import notes
from heatshift.config.inputs import GraphFiles, InputFile
from heatshift.errors import InputError
from heatshift.inputs import schemas
from heatshift.inputs.buildings import refuse_impossible_peaks
from heatshift.inputs.columns import Column
from heatshift.inputs.formats.files import open_table
from heatshift.inputs.records import Records, read_records, refuse_repeated_ids, wanted_for


def read_graph(graph: GraphFiles) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The nodes and the edges. Raises the problems of both files at once."""
    problems: list[str] = []
    nodes = _read("nodes", graph.nodes, schemas.GRAPH_NODES, ("id", "kind"), problems)
    edges = _read("edges", graph.edges, schemas.GRAPH_EDGES, ("from", "to", "length_m"), problems)
    if nodes is not None:
        _check_nodes(nodes)
    if nodes is not None and edges is not None:
        _check_ends(edges, nodes)
    problems += [problem for records in (nodes, edges) if records for problem in records.table.problems]
    if problems or nodes is None or edges is None:
        raise InputError(*problems)
    counts = ", ".join(f"{count:,} {kind}s" for kind, count in nodes.values["kind"].value_counts().sort_index().items())
    notes.understood(f"graph: {counts}; {len(edges.values):,} edges, {edges.values['length_m'].sum() / 1e3:,.2f} km")
    return _finished_nodes(nodes.values).reset_index(drop=True), _with_ids(edges.values).reset_index(drop=True)


def _read(
    name: str, spec: InputFile, own_columns: Sequence[Column], required: Sequence[str], problems: list[str]
) -> Records | None:
    columns = [schemas.ID, *own_columns, schemas.ASSUMED]
    try:
        records = read_records(open_table(spec, wanted_for(name, spec, columns)), spec, columns)
    except InputError as error:
        problems += error.problems
        return None
    refuse_repeated_ids(records)
    records.require(*required)
    for column in required:
        records.refuse_empty(column, f"is no {column}", "Fill it in, or remove the row.")
    if any(column not in records.sources and column not in spec.defaults for column in required):
        problems += records.table.problems
        return None
    return records


def _check_nodes(nodes: Records) -> None:
    values = nodes.values
    for kind in ("source", "consumer"):
        if values["kind"].notna().all() and not (values["kind"] == kind).any():
            nodes.table.report(f"no node is of kind '{kind}'. A heat network needs at least one.")
    for name in ("peak_kw", "annual_kwh"):
        nodes.require(name)
        nodes.refuse_empty(name, f"is no {name}, which a consumer needs", "Fill it in.", values["kind"] == "consumer")
    refuse_impossible_peaks(nodes, "annual_kwh")


def _check_ends(edges: Records, nodes: Records) -> None:
    values = edges.values
    for end in ("from", "to"):
        unknown = values[end].notna() & ~values[end].isin(nodes.values["id"])
        edges.refuse(unknown, end, f"is no id in {nodes.table.name}", "Add the node, or correct the id.")
    loops = values["from"].notna() & (values["from"] == values["to"])
    edges.refuse(loops, "to", "is also where the edge starts", "Remove the row.")


def _finished_nodes(nodes: pd.DataFrame) -> pd.DataFrame:
    technologies = [schemas.comma_list(names) for names in nodes["technologies"]]
    return nodes.fillna({"peak_kw": 0.0, "annual_kwh": 0.0}).assign(technologies=technologies)


def _with_ids(edges: pd.DataFrame) -> pd.DataFrame:
    """An edge without an id is named after its ends, whichever way round and in whatever row it is written."""
    unnamed = edges[edges["id"].isna()].sort_values("length_m", kind="stable")
    if unnamed.empty:
        return edges
    names = pd.Series(
        ["-".join(sorted(ends)) for ends in zip(unnamed["from"], unnamed["to"], strict=True)], unnamed.index
    )
    repeat = names.groupby(names).cumcount()
    return edges.assign(
        id=edges["id"].where(edges["id"].notna(), names.mask(repeat > 0, names + "#" + repeat.astype(str)))
    )
