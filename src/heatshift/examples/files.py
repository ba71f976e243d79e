"""Finding data that ships inside dependencies, and writing example layers."""

from importlib.util import find_spec
from pathlib import Path

import geopandas as gpd


def packaged_file(package: str, relative_path: str) -> Path:
    """A data file of an installed package, found without the cost of importing it."""
    spec = find_spec(package)
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError(f"The example data ships with {package}, which is not installed.")
    return Path(spec.origin).parent / relative_path


def write_layer(frame: gpd.GeoDataFrame, path: Path) -> None:
    """Write a GeoPackage that holds this one layer."""
    path.parent.mkdir(parents=True, exist_ok=True)
    path.unlink(missing_ok=True)
    frame.to_file(path, layer=path.stem, driver="GPKG", index=False)
