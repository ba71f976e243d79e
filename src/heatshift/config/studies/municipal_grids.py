"""Settings of the study `municipal_grids`."""

from heatshift.config.studies.base import StudySettings


class MunicipalGridsSettings(StudySettings):
    """Settings of the study `municipal_grids`."""
