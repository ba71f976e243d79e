"""The weather of all examples: the German Weather Service's test reference year 2010 for the Upper Rhine."""

import shutil
from pathlib import Path

from heatshift.examples.files import packaged_file


def write_weather(path: Path) -> None:
    """Copy the test reference year of region 12 out of demandlib."""
    path.parent.mkdir(parents=True, exist_ok=True)
    shutil.copyfile(packaged_file("demandlib", "vdi/resources_weather/TRY2010_12_Jahr.dat"), path)


def write(folder: Path) -> None:
    """The weather alone, for configs that bring their other inputs themselves."""
    write_weather(folder / "weather.dat")
