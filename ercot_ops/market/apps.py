from django.apps import AppConfig


class MarketConfig(AppConfig):
    name = "ercot_ops.market"

    def ready(self) -> None:
        from ercot_ops.core import file_kinds, staging, withdrawing
        from ercot_ops.core.roles import PEOPLE, QSES, STAFF
        from ercot_ops.core.rules.rulebooks import RESPONSIBILITIES, SASM
        from ercot_ops.core.rules.seats import GRID
        from ercot_ops.core.web import slots
        from ercot_ops.market import attention
        from ercot_ops.market.ews.reading import read_tables
        from ercot_ops.market.operations import registry, storing, withdrawals
        from ercot_ops.market.operations.imports import register_file_kinds
        from ercot_ops.market.queries import sasms
        from ercot_ops.market.queries.attention import market_items

        register_file_kinds()
        staging.sweepers += [storing.sweep, registry.sweep]
        withdrawing.planners.append(withdrawals.plan)
        file_kinds.document_readers["XML"] = read_tables
        attention.add_source(market_items)
        attention.add_source(sasms.attention_items)
        slots.add_link(slots.Link("SASMs", "sasms", PEOPLE, 42, SASM, GRID))

        slots.add_link(slots.Link("Home", "portal", QSES, order=1, seat=GRID))
        slots.add_link(slots.Link("COP", "cop-days", QSES, order=2))
        slots.add_link(slots.Link("Coverage", "coverage", QSES, 3, RESPONSIBILITIES))
        slots.add_link(slots.Link("Sufficiency", "sufficiency", STAFF, 40, RESPONSIBILITIES, GRID))
        slots.add_link(slots.Link("Market", "market", PEOPLE, order=45))
        slots.add_link(slots.Link("Registry", "registry", STAFF, order=1), menu="parameters")
        slots.add_link(slots.Link("QSEs", "qses", STAFF, order=2), menu="parameters")
        slots.add_link(slots.Link("By hour", "sufficiency", STAFF, order=10), menu="sufficiency")
        slots.add_link(slots.Link("By QSE", "positions", STAFF, order=20), menu="sufficiency")
        slots.add_link(slots.Link("By hour", "coverage", QSES, order=20), menu="sufficiency")
        slots.add_link(slots.Link("Moves", "moves", PEOPLE, order=50), menu="sufficiency")
        slots.add_link(slots.Link("Cannot provide", "inabilities", PEOPLE, order=60), menu="sufficiency")
