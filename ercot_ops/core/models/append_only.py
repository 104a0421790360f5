"""Tables whose rows the database itself refuses to change or delete."""

from typing import Any

from django.apps import apps
from django.db import connections, models

_INSTALL = {
    "sqlite": [
        # Dropping one that exists would change the schema at each `load`, which can fail a running server's statement.
        f"CREATE TRIGGER IF NOT EXISTS {{table}}_no_{action} BEFORE {action} ON {{table}} "
        "BEGIN SELECT RAISE(ABORT, '{table} is append-only'); END"
        for action in ("update", "delete")
    ],
    "postgresql": [
        "CREATE OR REPLACE FUNCTION refuse_change() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN "
        "RAISE integrity_constraint_violation USING MESSAGE = TG_TABLE_NAME || ' is append-only'; END $$",
        "DROP TRIGGER IF EXISTS append_only ON {table}",
        "CREATE TRIGGER append_only BEFORE UPDATE OR DELETE ON {table} FOR EACH ROW EXECUTE FUNCTION refuse_change()",
    ],
}
_LIFT = {
    "sqlite": [f"DROP TRIGGER IF EXISTS {{table}}_no_{action}" for action in ("update", "delete")],
    "postgresql": ["DROP TRIGGER IF EXISTS append_only ON {table}"],
}


class AppendOnly(models.Model):
    class Meta:
        abstract = True


def lift_guards(*, using: str, plan: list[Any] | None = None, **_: Any) -> None:
    """Let migrations, and only migrations, rewrite these tables."""
    if plan:
        _run(_LIFT, using)


def install_guards(*, using: str, **_: Any) -> None:
    """Runs after every migrate, because SQLite loses a table's triggers whenever Django rebuilds it."""
    _run(_INSTALL, using)


def _run(statements: dict[str, list[str]], using: str) -> None:
    connection = connections[using]
    guarded = {model._meta.db_table for model in apps.get_models() if issubclass(model, AppendOnly)}
    with connection.cursor() as cursor:
        for table in guarded.intersection(connection.introspection.table_names(cursor)):
            for statement in statements[connection.vendor]:
                cursor.execute(statement.format(table=table))
