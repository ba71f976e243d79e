"""Plant sites against the catalogue. This is apart from their reader, so that a new cost does not read them again."""

from pathlib import Path

import pandas as pd

from heatshift.config.inputs import InputFile
from heatshift.config.messages import suggest
from heatshift.config.root import Config
from heatshift.errors import InputError


def require_known_technologies(sites: pd.DataFrame, file: InputFile, config: Config) -> None:
    problems = [
        f"{Path(file.path).name}, id '{site}', column 'technologies': '{name}' is not in the catalogue. "
        f"{suggest(name, config.technologies)} Correct it, or add it under `technologies`."
        for site, names in sites.set_index("id")["technologies"].dropna().items()
        for name in names.split(",")
        if name not in config.technologies
    ]
    if problems:
        raise InputError(*problems)
