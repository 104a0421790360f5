from deployments.models import Decision, DecisionKind, GridLevel
from deployments.operations.recording import Now, decide, record
from deployments.queries.desk import Desk
from ercot_ops.core.errors import Conflict
from ercot_ops.core.models import User


def declare_grid_condition(*, by: User, clock: Now, level: str, reason: str, key: str = "") -> Decision:
    """Any level may follow any other. Declaring `normal` ends the last."""

    def judge(desk: Desk) -> Decision:
        if level not in desk.condition.levels:
            raise Conflict(f"Under the {desk.rulebook} rulebook, there is no {GridLevel(level).label}.", field="level")
        if desk.level == level:
            raise Conflict(f"The grid condition is already {desk.level.label}.", field="level")
        owes_eea = desk.practice.obliges_eea and not GridLevel(level).is_eea
        warnings = ["The RRS that is still out obliges an EEA (Protocols 6.5.7.6.2.2(6))."] * owes_eea
        return record(desk, by=by, kind=DecisionKind.GRID_CONDITION, level=level, reason=reason, warnings=warnings)

    return decide(judge, by=by, clock=clock, key=key, request={"declare": [level, reason]})
