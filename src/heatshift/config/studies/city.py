"""Settings of the study `city`."""

from heatshift.config.studies.base import StudySettings


class CitySettings(StudySettings):
    """Settings of the study `city`."""
