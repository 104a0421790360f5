import gc

from django.apps import AppConfig
from django.db.backends.signals import connection_created
from django.db.models.signals import post_migrate, pre_migrate
from django.urls import register_converter


class CoreConfig(AppConfig):
    name = "ercot_ops.core"

    def ready(self) -> None:
        # Rows and requests die by themselves. At Python's usual 700, looking for others slows a large job by a tenth.
        gc.set_threshold(20_000)

        from ercot_ops.core import giving_way, layers, withdrawing, writers_queue
        from ercot_ops.core.models import append_only
        from ercot_ops.core.roles import ADMINS, STAFF, SUBMITTERS
        from ercot_ops.core.web import converters, slots

        register_converter(converters.NameConverter, "name")
        connection_created.connect(giving_way.note_connection)
        connection_created.connect(writers_queue.join)
        pre_migrate.connect(append_only.lift_guards, sender=self)
        post_migrate.connect(append_only.install_guards, sender=self)
        withdrawing.planners.append(layers.plan_withdrawal)

        slots.add_link(slots.Link("Upload", "uploads", SUBMITTERS, order=60))
        slots.add_link(slots.Link("Setup", "parameters", STAFF, order=70))
        setup = [("Parameters", "parameters", STAFF), ("Rulebook", "rulebook", STAFF), ("Seat", "seat", STAFF)]
        setup += [("Users", "users", ADMINS), ("Audit", "audit", STAFF)]
        for order, (label, url_name, roles) in enumerate(setup, start=10):
            slots.add_link(slots.Link(label, url_name, roles, order), menu="parameters")
