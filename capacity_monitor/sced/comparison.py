"""Our limits for the rows of SCED files, beside those that ERCOT published."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import polars as pl

from capacity_monitor.rules.editions import EDITIONS
from capacity_monitor.sced.layouts import RULEBOOK_OF
from capacity_monitor.sced.rows import as_fleet, with_kinds
from ercot_ops.core.rules.names import Kind, Status
from ercot_ops.core.tables.table import Table

LIMITS = ("hasl_mw", "lasl_mw", "hdl_mw", "ldl_mw")
IDENTITY = ("resource", "measured_at", "status")
TOLERANCE_MW = 0.05  # the files carry single-precision noise

# By key: the outcome, and the cause. A convention of ERCOT's files explains a difference; the others only suggest why.
CAUSES = {
    "agree": ("agree", ""),
    "zero_for_load": ("explained", "ERCOT shows 0 for the limits of a non-controllable load"),
    "startup": ("explained", "ERCOT sets HDL and LDL by status during STARTUP"),
    "shutdown": ("explained", "ERCOT sets HDL and LDL by status during SHUTDOWN"),
    "no_ramp": ("not_computed", "The file gives no ramp rate"),
    "deployed": ("differ", "It carries services, and the file does not say how much was deployed"),
    "zero": ("differ", "ERCOT shows 0, as if the Resource were out of SCED"),
    "pinned": ("differ", "ERCOT's HDL equals its LDL, as after a manual override"),
    "unknown": ("differ", "No cause is known"),
}
_CAUSE = pl.Enum(list(CAUSES))


def _having(outcome: str) -> list[str]:
    return [key for key, (its, _) in CAUSES.items() if its == outcome]


def _cause(limit: str) -> pl.Expr:
    ours, theirs, status = pl.col(limit), pl.col(f"published_{limit}"), pl.col("status")
    is_dispatch = pl.lit(limit in ("hdl_mw", "ldl_mw"))
    tests = {
        "agree": (ours - theirs).abs().round(6) <= TOLERANCE_MW,
        "zero_for_load": (pl.col("kind") == Kind.LOAD) & (theirs == 0),
        "startup": is_dispatch & ours.is_null() & (status == Status.STARTUP),
        "shutdown": is_dispatch & ours.is_null() & (status == Status.SHUTDOWN),
        "no_ramp": ours.is_null(),
        "deployed": ~is_dispatch & pl.col("carries"),
        "zero": theirs == 0,
        "pinned": is_dispatch & (pl.col("published_hdl_mw") == pl.col("published_ldl_mw")),
        "unknown": pl.lit(True),
    }
    first = pl.coalesce(pl.when(test).then(pl.lit(key, _CAUSE)) for key, test in tests.items())
    return pl.when(theirs.is_not_null()).then(first).alias(f"{limit}_cause")


def _compared(table: Table) -> pl.DataFrame:
    rows, rulebook = with_kinds(table), RULEBOOK_OF[table.layout]
    fleet = as_fleet(rows)
    limits = EDITIONS[rulebook.name].limits(fleet)
    beside = rows.select(
        *IDENTITY,
        "kind",
        *(pl.Series(name, getattr(limits, name), nan_to_null=True) for name in LIMITS),
        *((pl.col(name) if name in rows else pl.lit(None, pl.Float64)).alias(f"published_{name}") for name in LIMITS),
        carries=pl.Series(fleet["rrs_mw"] + fleet["non_spin_mw"] + fleet["ecrs_mw"] > 0),
    )
    rounded = (pl.col(pl.Float64).round(3) + 0.0).replace(-0.0, 0.0)
    return beside.with_columns(map(_cause, LIMITS)).with_columns(rounded).drop("kind", "carries")


@dataclass(frozen=True)
class Comparison:
    tables: Sequence[Table]

    @cached_property
    def _rows(self) -> pl.DataFrame:
        return pl.concat(map(_compared, self.tables))

    @cached_property
    def limits(self) -> list[str]:
        """Those that the files' rulebooks have."""
        return [name for name in LIMITS if any(name in table.rows for table in self.tables)]

    @cached_property
    def causes(self) -> list[dict[str, Any]]:
        """Why limits do not agree, the commonest first."""
        found = self._rows.unpivot([f"{name}_cause" for name in LIMITS], index="resource").drop_nulls()
        counts = found.group_by("value").agg(limits=pl.len(), example=pl.col("resource").first())
        return [
            {"outcome": CAUSES[key][0], "cause": CAUSES[key][1], "limits": count, "example": example}
            for key, count, example in counts.sort("limits", "value", descending=True).rows()
        ]

    @cached_property
    def summary(self) -> dict[str, Any]:
        outcomes = ("agree", "differ", "explained", "not_computed")
        counts = {each: sum(c["limits"] for c in self.causes if c["outcome"] == each) for each in outcomes}
        judged = counts["agree"] + counts["differ"]
        return {
            "rows": len(self._rows),
            "rows_that_differ": self._rows.select(self._differs.sum()).item(),
            **{f"limits_{outcome}": count for outcome, count in counts.items()},
            "agreement_percent": counts["agree"] * 10_000 // judged / 100 if judged else None,  # never rounded up
            "rulebooks": sorted({RULEBOOK_OF[table.layout].name for table in self.tables}),
            "causes": [cause for cause in self.causes if cause["outcome"] != "agree"],
        }

    @property
    def _differs(self) -> pl.Expr:
        return pl.any_horizontal(pl.col(r"^.*_cause$").is_in(_having("differ")).fill_null(False))

    def _described(self, most: int | None) -> pl.DataFrame:
        """With `most`, so many rows, those that differ first."""
        rows = self._rows if most is None else self._rows.sort(~self._differs, maintain_order=True).head(most)
        causes = [f"{name}_cause" for name in LIMITS]
        distinct = rows.select(causes).unique()
        notes = [_notes(dict(zip(LIMITS, keys, strict=True))) for keys in distinct.rows()]
        noted = distinct.hstack(pl.DataFrame(notes, _NOTES, orient="row"))
        return rows.join(noted, causes, nulls_equal=True, maintain_order="left").drop(causes)

    def flat(self, most: int | None = None) -> pl.DataFrame:
        pairs = (heading for name in self.limits for heading in (name, f"published_{name}"))
        return self._described(most).select(*IDENTITY, *pairs, pl.col("differs").list.join(" "), "explained")

    def nested(self, most: int | None = None) -> pl.DataFrame:
        runs = self._rows["measured_at"].unique()  # few, so each is written out once
        return self._described(most).select(
            "resource",
            pl.col("measured_at").replace_strict(runs, runs.dt.strftime("%Y-%m-%dT%H:%M:%SZ"), return_dtype=pl.String),
            "status",
            *LIMITS,
            pl.struct(pl.col(f"published_{name}").alias(name) for name in LIMITS).alias("published"),
            "differs",
            "explained",
        )


_NOTES = pl.Schema({"differs": pl.List(pl.String), "explained": pl.String()})


def _notes(causes: dict[str, str | None]) -> tuple[list[str], str | None]:
    conventions = dict.fromkeys(CAUSES[key][1] for key in causes.values() if key and key in _having("explained"))
    return [name for name, key in causes.items() if key in _having("differ")], "; ".join(conventions) or None
