from capacity_monitor.models.alarms import Alarm, AlarmEvent, AlarmState, Priority
from capacity_monitor.models.belief import AcceptedSize, ResourcePast
from capacity_monitor.models.file_runs import FileRun
from capacity_monitor.models.telemetry import FleetState, Frame, SampleBlock, Snapshot, Source
from capacity_monitor.models.trends import (
    AwardStep,
    IntervalMeans,
    PublishedCondition,
    PublishedPrc,
    RecordedPrc,
    ResourceMinute,
    TrendMinute,
)

__all__ = [
    "AcceptedSize",
    "Alarm",
    "AlarmEvent",
    "AlarmState",
    "AwardStep",
    "FileRun",
    "FleetState",
    "Frame",
    "IntervalMeans",
    "Priority",
    "PublishedCondition",
    "PublishedPrc",
    "RecordedPrc",
    "ResourceMinute",
    "ResourcePast",
    "SampleBlock",
    "Snapshot",
    "Source",
    "TrendMinute",
]
