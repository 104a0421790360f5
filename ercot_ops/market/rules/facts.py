"""What the market's checks are given, and what they find."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from ercot_ops.core.rules.names import Kind, Service

Row = dict[str, Any]
Plan = Mapping[tuple[datetime, str], Row]  # COPs by hour and Resource

DAM = "dam"
PLACEHOLDER_QSE = "UNASSIGNED"  # has the Resources of files that name no QSE
PARTIES = ("qse", "buyer", "seller")  # the fields that name a QSE
STORAGE_TYPES = ["PWRSTR", "ESR"]  # in ERCOT's files
NOISE_MW = 0.05  # less than this does not show at 0.1 MW


@dataclass(frozen=True)
class ResourceFacts:
    name: str
    kind: Kind
    qse: str = ""
    is_quick_start: bool = False
    train: str = ""
    qualified: frozenset[str] = frozenset(Service)
    is_retired: bool = False


@dataclass(frozen=True)
class Finding:
    field: str
    message: str
    is_error: bool = True
    line: int | None = None


def warning(field: str, message: str) -> Finding:
    return Finding(field, message, is_error=False)
