"""What the settings of all studies have in common."""

from heatshift.config.base import Settings, setting
from heatshift.config.time import TypicalDaySettings


class StudySettings(Settings):
    """Keys that every study has. A study overrides them to give its own defaults."""

    technologies: tuple[str, ...] = setting((), "The catalogue entries that this study may use.")
    typical_days: TypicalDaySettings | None = setting(
        None, "This study's own time steps. Its keys merge over the top-level `typical_days`."
    )

    def technology_names(self) -> tuple[str, ...]:
        """Every catalogue entry that these settings name, so that a wrong name is refused on loading."""
        return self.technologies
