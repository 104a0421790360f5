"""Decides what a table is. It is of a kind only if that kind accounts for every column that could matter."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

from ercot_ops.core.tables import leftovers, look_alikes, spans
from ercot_ops.core.tables.layout import Head, Layout, UnreadableFile, Unrecognised, fold
from ercot_ops.core.tables.sources import Grid, Source

HEADER_WITHIN_ROWS = 30
_SAMPLE_ROWS = 30
_FEWEST_FAMILIAR = 3  # fewer familiar columns are a coincidence
_HOW_TO_CHOOSE = 'give its kind with --kind, or under "Kind" when you upload it'


class InDoubt(Unrecognised):
    """It could be read if its owner said which of `kinds` it is."""

    def __init__(self, message: str, kinds: Sequence[str]) -> None:
        super().__init__(message)
        self.kinds = list(dict.fromkeys(kinds))


@dataclass(frozen=True)
class Fit:
    """A layout that finds all that it needs in a header."""

    layout: Layout
    head: Head
    unread: list[str]

    @cached_property
    def unexplained(self) -> list[str]:
        """A misspelling is not among them. It is named as a problem of the table."""
        return [
            heading
            for heading in self.unread
            if leftovers.is_meaningful(heading, self.layout)
            and not leftovers.likely_meant(heading, self.layout, self.head.cells)
        ]

    @property
    def is_certain(self) -> bool:
        return not self.unexplained and (self.layout.is_certain is None or self.layout.is_certain(self.head))


def recognise(source: Source, layouts: Sequence[Layout], kind: str | None = None) -> tuple[Grid, list[Fit]]:
    """One fit, or one for each era of a table that has the columns of both. `kind` is its owner's word for it."""
    refusal: Unrecognised | None = None
    heads = []
    for grid, head in _heads(source):
        heads.append(head)
        fits = _fits(head, layouts)
        try:
            if chosen := _choose(source.name, head, fits, kind):
                return grid, [fit for fit in fits if fit is chosen or _is_other_era(fit.layout, chosen.layout)]
        except Unrecognised as error:
            refusal = refusal or error
    raise refusal or _unsupported(source.name, heads, [each for each in layouts if kind in (None, each.kind)])


def not_as_chosen(name: str, layout: Layout, kind: str) -> Unrecognised:
    return Unrecognised(f"{name}: it holds {layout.title} ({layout.kind}), so it cannot be read as {kind}")


def _heads(source: Source) -> Iterator[tuple[Grid, Head]]:
    """Each row that could be the header, under each separator."""
    for grid in source.grids:
        top: list[tuple[int, list[str]]] = []
        try:
            top += islice(grid.rows(), HEADER_WITHIN_ROWS + _SAMPLE_ROWS)
        except UnreadableFile:  # not with this separator, or a later row is at fault, which reading will name
            top = top or [(1, ["?"])]
        for place, (line, cells) in enumerate(top[:HEADER_WITHIN_ROWS]):
            if "".join(cells).strip():
                yield grid, Head(line, cells, [row for _, row in top[place + 1 :]])


def _fits(head: Head, layouts: Sequence[Layout]) -> list[Fit]:
    """Those that read the most columns come first."""
    if len(head.cells) < 2:
        return []
    complete = [layout for layout in layouts if not _missing(layout, head) and spans.suits(layout, head)]
    fits = []
    for layout in sorted(complete, key=lambda layout: len(layout.matches(head.cells)), reverse=True):
        if layout.excludes.isdisjoint(head.names):
            eras = [layout, *(other for other in complete if _is_other_era(other, layout))]
            fits.append(Fit(layout, head, _unread(head, eras)))
    return fits


def _is_other_era(one: Layout, other: Layout) -> bool:
    return one.kind == other.kind and None not in (one.era, other.era) and one.era != other.era


def _missing(layout: Layout, head: Head) -> list[str]:
    return layout.missing([*head.cells, *spans.implied_headers(layout, head)])


def _unread(head: Head, eras: Sequence[Layout]) -> list[str]:
    timing = spans.timing_names(eras[0], head)
    unknown_in_each = [layout.unknown(head.cells) for layout in eras]
    return [
        heading
        for heading in unknown_in_each[0]
        if all(heading in unknown for unknown in unknown_in_each)
        if fold(heading) not in timing and not leftovers.is_row_number(heading)
    ]


def _choose(name: str, head: Head, fits: list[Fit], kind: str | None) -> Fit | None:
    """None if this row is no header that we know. Raises if it is one, and cannot be read."""
    certain = [fit for fit in fits if fit.is_certain]
    if certain:
        wanted = [fit for fit in certain if kind in (None, fit.layout.kind)]
        if kind and not wanted:
            raise not_as_chosen(name, certain[0].layout, kind)
        return wanted[0]

    report = look_alikes.title_of(head.names)
    ambiguous = [fit for fit in fits if not fit.unexplained]
    if report and not ambiguous:
        raise Unrecognised(f"{name}: this is ERCOT's {report}, which we do not use")
    possible = ambiguous or fits
    if kind:
        return next((fit for fit in possible if fit.layout.kind == kind), None)
    if ambiguous:
        raise _ambiguity(name, ambiguous, report)
    if fits:
        raise _more_than_expected(name, min(fits, key=lambda fit: len(fit.unexplained)))
    return None


def _ambiguity(name: str, fits: list[Fit], report: str | None) -> InDoubt:
    could_be = " or ".join(dict.fromkeys(f"{fit.layout.title} ({fit.layout.kind})" for fit in fits))
    if report:
        doubt = f"this is the header of ERCOT's {report}, which we do not use. If it holds {could_be} instead"
    else:
        doubt = f"the header does not say what its figures are. If it holds {could_be}"
    return InDoubt(f"{name}: line {fits[0].head.line}: {doubt}, {_HOW_TO_CHOOSE}", [fit.layout.kind for fit in fits])


def _more_than_expected(name: str, fit: Fit) -> InDoubt:
    extra = ", ".join(ascii(heading[:60]) for heading in fit.unexplained[:5])
    message = (
        f"{name}: line {fit.head.line}: it has the columns of {fit.layout.title} ({fit.layout.kind}), but also "
        f"{extra}, so it may be another report. To read it without them, {_HOW_TO_CHOOSE}"
    )
    return InDoubt(message, [fit.layout.kind])


def _nearness(head: Head, layout: Layout) -> tuple[int, bool]:
    """Of two layouts that know as many of its columns, one that lacks none is nearer."""
    return len(layout.matches(head.cells)), not _missing(layout, head)


def _unsupported(name: str, heads: list[Head], layouts: Sequence[Layout]) -> Unrecognised:
    if not heads:
        return Unrecognised(f"{name}: the file is empty")
    pairs = [(head, layout) for head in heads for layout in layouts if layout.excludes.isdisjoint(head.names)]
    pairs = [(head, layout) for head, layout in pairs if len(layout.matches(head.cells)) >= _FEWEST_FAMILIAR]
    if not pairs:
        titles = "; ".join(dict.fromkeys(layout.title for layout in layouts))
        return Unrecognised(f"{name}: not a supported table: the known ones are {titles}")
    head, layout = max(pairs, key=lambda pair: _nearness(*pair))
    missing = _missing(layout, head)
    if missing:
        cause = f"lacks {', '.join(map(repr, missing))}"
    else:
        cause = f"its rows do not last {spans.minutes_of(layout)} minutes"
    return Unrecognised(f"{name}: not a supported table: line {head.line} is nearest to {layout.title}, but {cause}")
