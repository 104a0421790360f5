from settlements.models.fetching import Download, DownloadState, FetchRound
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
    "Download",
    "DownloadState",
    "Event",
    "EventKind",
    "Exclusion",
    "ExclusionKind",
    "FetchRound",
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
