from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from capacity_monitor.rules.belief import giving
from capacity_monitor.rules.fleet import MW, POINTS, Fleet, Mask
from capacity_monitor.rules.limits import Limits
from ercot_ops.core.rules.parameters import Parameters

if TYPE_CHECKING:
    from capacity_monitor.rules.editions import Edition


@dataclass(frozen=True, eq=False)
class Scan:
    """A fleet's points and limits by name, with the parameters and formulas to judge them by.

    Limits follow from the rows as they are. Every other figure reads what the Resources can really give.
    """

    fleet: Fleet  # each Resource's last believable row
    parameters: Parameters
    edition: "Edition"
    suspect: Fleet = field(default_factory=Fleet.of)  # the suspect rows sent since, each with its reason as an extra
    displaced: Collection[int] = ()  # the ids of combined-cycle configurations that show on-line and do not count
    _groups: dict[Callable[[Fleet], Mask], Mask] = field(default_factory=dict, init=False)

    @cached_property
    def limits(self) -> Limits:
        return self.edition.limits(self.fleet)

    @cached_property
    def usable(self) -> Fleet:
        return giving.usable(self.fleet, self.edition.rulebook, self.displaced)

    @cached_property
    def is_suspect(self) -> Mask:
        return np.isin(self.fleet.ids, self.suspect.ids)

    @cached_property
    def is_displaced(self) -> Mask:
        return np.isin(self.fleet.ids, list(self.displaced)) if self.displaced else np.zeros(len(self.fleet), bool)

    @cached_property
    def prc_parts(self) -> dict[str, MW]:
        """What each Resource adds to each term."""
        return {term.key: term.parts(self) for term in self.edition.prc_terms}

    @cached_property
    def prc_mw(self) -> MW:
        return np.asarray(np.sum(list(self.prc_parts.values()), axis=0))

    def __getitem__(self, name: str) -> MW:
        if derive := self.edition.derived.get(name):
            return derive(self.usable)
        if compute := self.edition.computed.get(name):
            return compute(self)
        column: MW = getattr(self.limits, name) if name in Limits._fields else self.usable[name]
        return column

    def group(self, members: Callable[[Fleet], Mask]) -> Mask:
        """Many figures share a group, so each is worked out once."""
        if members not in self._groups:
            self._groups[members] = members(self.usable)
        return self._groups[members]

    def where(self, wanted: Mask) -> "Scan":
        return replace(self, fleet=self.fleet.where(wanted))

    def values_at(self, position: int) -> dict[str, float]:
        """Everything that a limit's formula may name, for one Resource."""
        telemetered = {
            point: float(self.fleet[point][position]) for point in POINTS if point not in self.edition.derived
        }
        return self.usable_values_at(position) | telemetered

    def usable_values_at(self, position: int) -> dict[str, float]:
        """The same for the formula of any other figure."""
        names = (*POINTS, *Limits._fields, *self.edition.derived, *self.edition.computed)
        return {**self.parameters, **{name: float(self[name][position]) for name in names}}
