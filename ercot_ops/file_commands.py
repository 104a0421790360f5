"""Starts `read`, `limits`, `shadow` and `check` without the apps, which take longer to load than most files to read."""

from importlib import import_module
from typing import TYPE_CHECKING

from django.apps import AppConfig, apps
from django.conf import settings
from django.core.management import load_command_class

from capacity_monitor.dashboards import reading as dashboards
from capacity_monitor.prc_series import PRC_SERIES
from capacity_monitor.sced.layouts import RULEBOOK_OF
from ercot_ops.core import file_kinds
from ercot_ops.core.management.base import FileCommand
from ercot_ops.market.layouts import as_only, by_run, catalogue, posted, submitted, zonal
from settlements.layouts import QUALIFICATIONS, SCE

if TYPE_CHECKING:
    from ercot_ops.core.tables.table import Table

APP_OF = {"read": "ercot_ops.core", "limits": "capacity_monitor", "shadow": "settlements", "check": "ercot_ops.market"}

# What the apps register, in their order, which settles a tie. A test holds the two lists together.
LAYOUTS = (
    *(submitted.COP, submitted.SELF_ARRANGED, submitted.TRADES, submitted.OFFERS, submitted.OFFER_CURVES),
    *(submitted.ENERGY_BIDS, submitted.OUTPUT_SCHEDULES),
    *(posted.PLAN, posted.SHARES, posted.OBLIGATIONS, posted.AWARDS, as_only.AWARDS, posted.PRICES, posted.TOTALS),
    *(posted.POINT_PRICES, posted.REAL_TIME_PRICES, posted.BILLED),
    *(posted.ENERGY_AWARDS, posted.DAM_POINT_PRICES, by_run.MCPCS, by_run.LMPS, by_run.ADDERS),
    *(zonal.SCHEDULES, zonal.BIDS, zonal.LOAD_READINGS, zonal.CAPACITY_AWARDS),
    *catalogue.REPORTS,
    *(*RULEBOOK_OF, PRC_SERIES, *dashboards.LAYOUTS),
    *(QUALIFICATIONS, SCE),
)


def run(command: str, arguments: list[str]) -> None:
    settings.configure(AUTH_USER_MODEL="core.User", USE_I18N=False)
    file_kinds.document_readers.update(DOCUMENT_READERS)
    if command == "check":
        _load_market_models()
    program = load_command_class(APP_OF[command], command)
    if isinstance(program, FileCommand):
        program.layouts = LAYOUTS
    program.run_from_argv(["ercot-ops", command, *arguments])


def _load_market_models() -> None:
    """A dataset takes its fields from its model. Plain AppConfigs leave out all that `ready()` would import."""
    names = ("django.contrib.auth", "django.contrib.contenttypes", "ercot_ops.core", "ercot_ops.market")
    apps.populate([AppConfig(name, import_module(name)) for name in names])


def _read_xml(name: str, content: bytes) -> list["Table"]:
    _load_market_models()
    from ercot_ops.market.ews.reading import read_tables

    return read_tables(name, content)


DOCUMENT_READERS = {"XML": _read_xml, "JSON": dashboards.read_tables}
