from collections import defaultdict
from datetime import datetime
from math import inf

from ercot_ops.core.rules.market_time import operating_day
from ercot_ops.core.rules.names import Service
from ercot_ops.core.rules.parameters import Parameters
from ercot_ops.core.rules.quantities import show_mw, to_tenth
from ercot_ops.market.models import Qualification
from ercot_ops.market.rules.facts import ResourceFacts


class Qualifications:
    """Until an admin requires them of everyone, they bind a QSE only for a service in which it has a record."""

    def __init__(self, parameters: Parameters) -> None:
        self._is_required = bool(parameters["qualification_required"])
        self._records: dict[tuple[str, str], list[Qualification]] = defaultdict(list)
        for record in Qualification.objects.all():
            self._records[record.qse_id, record.service].append(record)
        self._bound = {qse for qse, _ in self._records}

    def binds(self, qse: str) -> bool:
        return self._is_required or qse in self._bound

    def objection(self, resource: ResourceFacts, service: str, hour: datetime, mw: float = 0) -> str:
        """A test qualifies its Resource for the MW that were tested. Protocols 8.1.1.2.1.3(6)(a)."""
        records = self._records.get((resource.qse, service), [])
        if not (records or self._is_required):
            return ""
        day, label = operating_day(hour), Service(service).label
        holding = [record for record in records if record.holds_on(day)]
        if not holding:
            return f"{resource.qse} holds no {label} qualification on {day}."
        fitting = [record for record in holding if resource.kind.is_load or not record.is_load_only]
        if not fitting:
            return f"{resource.qse} is qualified for {label} with loads only."
        covering = [record for record in fitting if record.resource_id in (None, resource.name)]
        if not covering:
            return f"{resource.name} holds no {label} qualification on {day}. Each Resource is tested for its own."
        most_mw = max(inf if record.mw is None else record.mw for record in covering)
        if most_mw < inf and to_tenth(mw) > to_tenth(most_mw):
            return (
                f"{resource.name} is qualified for {show_mw(most_mw)} MW of {label}, as tested, not {show_mw(mw)} MW."
            )
        return ""
