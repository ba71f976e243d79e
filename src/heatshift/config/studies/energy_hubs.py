"""Settings of the study `energy_hubs`."""

from heatshift.config.studies.base import StudySettings


class EnergyHubsSettings(StudySettings):
    """Settings of the study `energy_hubs`."""
