from capacity_monitor.rules import levels
from deployments.models import GridLevel
from deployments.queries.desk.situation import Situation


class GridCondition:
    """The declared level against the one that PRC and frequency call for."""

    def __init__(self, situation: Situation, level_by_frequency: str) -> None:
        self._situation, self._level_by_frequency = situation, level_by_frequency

    @property
    def levels(self) -> list[GridLevel]:
        return [GridLevel.NORMAL, *map(GridLevel, levels.level_thresholds(self._situation.parameters))]

    @property
    def recommended(self) -> GridLevel | None:
        situation = self._situation
        if not situation.is_current:
            return None
        by_prc = levels.recommended_level(situation.monitor["prc_mw"], situation.parameters)
        return GridLevel(max(by_prc, self._level_by_frequency, key=levels.LEVELS.index))

    @property
    def calls_for_graver_level(self) -> bool:
        declared = self._situation.level
        return levels.LEVELS.index(self.recommended or declared) > levels.LEVELS.index(declared)
