"""Release 1.0.0 did not note which rows an import gave. Migrations work that out where they can."""

from importlib import import_module

import pytest
from django.apps import apps

from capacity_monitor.models import FileRun
from ercot_ops.core.models import Import, Layer, Trace, append_only
from ercot_ops.market.models import Claim
from tests.core.importable import PrcSeries, Prices, Sced, load, withdraw
from tests.market.test_withdrawals import AWARDS_AND_PRICES
from tests.sced_files import GENERATION

MIGRATIONS = ["ercot_ops.market.migrations.0005_earlier_imports", "capacity_monitor.migrations.0006_earlier_imports"]


@pytest.fixture
def upgrade(cast):
    """Forgets what that release did not store, and then migrates."""
    append_only.lift_guards(using="default", plan=["migrate"])

    def forget_and_migrate():
        for model in (Claim, FileRun, Layer):
            model.objects.all().delete()
        Import.objects.update(trace=Trace.NONE)
        for name in MIGRATIONS:
            import_module(name).tie(apps, None)

    return forget_and_migrate


@pytest.mark.parametrize("kind", [Prices(), Sced()], ids=["market", "SCED"])
def test_files_of_one_name_user_and_time_are_told_apart(cast, upgrade, kind):
    first = load(cast, kind.file({0: 10}))
    load(cast, GENERATION)
    second = load(cast, kind.file({0: 20, 1: 20}))
    upgrade()
    assert cast.load(kind.file({0: 20, 1: 20})).json()["unchanged_ids"] == [second]
    withdraw(cast, second)
    assert kind.seen(cast)[0] == 10
    withdraw(cast, first)
    assert 0 not in kind.seen(cast)


def test_a_report_that_fed_two_datasets_is_tied_to_both(cast, upgrade):
    pk = load(cast, AWARDS_AND_PRICES)
    upgrade()
    withdraw(cast, pk)
    assert cast.admin.results("awards/") == cast.admin.results("mcpcs/") == []


def test_a_later_import_that_repeated_unknown_rows_is_named(cast, upgrade):
    first, second = load(cast, Prices().file({0: 10})), load(cast, Prices().file({0: 10, 1: 10}))
    load(cast, Prices().file({2: 10}))
    upgrade()
    [warning] = cast.analyst.get(f"imports/{first}/withdrawal/").json()["warnings"]
    assert warning.endswith(f"afterwards: import {second}.")


def test_what_cannot_be_tied_is_refused_and_stays(cast, upgrade):
    kinds = [PrcSeries(), Prices(), Sced()]
    series, prices, sced = (load(cast, kind.file({0: 10})) for kind in kinds)
    Import.objects.filter(pk=prices).update(notes=["MCPCs: 2 added, 0 changed, 0 unchanged."])
    Import.objects.filter(pk=sced).update(row_count=2)
    upgrade()
    for pk, kind in zip((series, prices, sced), kinds, strict=True):
        reply = cast.analyst.post(f"imports/{pk}/withdrawal/", {"reason": "Wrong"})
        assert (reply.status_code, "Load a corrected file" in reply.json()["detail"]) == (409, True)
        assert kind.seen(cast) == {0: 10}
    assert (
        '<form method="post" class="card"' not in cast.browser("admin").get(f"/uploads/loaded/{sced}/withdrawal/").text
    )
    withdraw(cast, load(cast, PrcSeries().file({0: 20})))
    assert PrcSeries().seen(cast) == {0: 10}
