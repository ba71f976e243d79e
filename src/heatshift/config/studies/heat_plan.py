"""Settings of the study `heat_plan`."""

from heatshift.config.studies.base import StudySettings


class HeatPlanSettings(StudySettings):
    """Settings of the study `heat_plan`."""
