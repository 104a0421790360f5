"""What an operator may do by hand under each rulebook. Nothing else in this app knows which is which."""

from deployments.queries.practices.base import Practice
from deployments.queries.practices.nodal_2014 import NodalPractice
from deployments.queries.practices.rtc_2025 import RtcPractice
from ercot_ops.core.rules.rulebooks import NODAL_2014, RTC_2025

__all__ = ["PRACTICES", "Practice"]

PRACTICES: dict[str, type[Practice]] = {NODAL_2014.name: NodalPractice, RTC_2025.name: RtcPractice}
