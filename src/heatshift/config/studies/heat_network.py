"""Settings of the study `heat_network`."""

from heatshift.config.studies.base import StudySettings


class HeatNetworkSettings(StudySettings):
    """Settings of the study `heat_network`."""
