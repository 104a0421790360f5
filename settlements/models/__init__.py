from settlements.models.performance import (
    Document,
    Event,
    EventKind,
    Exclusion,
    ExclusionKind,
    LoadHour,
    QualificationTest,
    Rescoring,
    ReviewDue,
    ScoringFault,
    Work,
)
from settlements.models.runs import Answer, Line, LineQuery, RequestState, Run, RunRequest
from settlements.models.series import MinuteSeries

__all__ = [
    "Answer",
    "Document",
    "Event",
    "EventKind",
    "Exclusion",
    "ExclusionKind",
    "Line",
    "LineQuery",
    "LoadHour",
    "MinuteSeries",
    "QualificationTest",
    "RequestState",
    "Rescoring",
    "ReviewDue",
    "Run",
    "RunRequest",
    "ScoringFault",
    "Work",
]
