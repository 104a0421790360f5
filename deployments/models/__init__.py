from deployments.models.balancing import BalancingInterval, BalancingLevel, BalancingLoadTest, RegulationMinute
from deployments.models.decisions import ENDINGS, Action, Decision, DecisionKind, GridLevel, Instruction, Note, Review
from deployments.models.following import Acknowledgement, Checkpoint, Clock
from deployments.models.records import LogNote, Opening, RegulationInterval, RelayTrip

__all__ = [
    "ENDINGS",
    "Acknowledgement",
    "Action",
    "BalancingInterval",
    "BalancingLevel",
    "BalancingLoadTest",
    "Checkpoint",
    "Clock",
    "Decision",
    "DecisionKind",
    "GridLevel",
    "Instruction",
    "LogNote",
    "Note",
    "Opening",
    "RegulationInterval",
    "RegulationMinute",
    "RelayTrip",
    "Review",
]
