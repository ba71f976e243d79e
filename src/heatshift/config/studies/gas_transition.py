"""Settings of the study `gas_transition`."""

from heatshift.config.studies.base import StudySettings


class GasTransitionSettings(StudySettings):
    """Settings of the study `gas_transition`."""
