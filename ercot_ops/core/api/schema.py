"""Teaches the OpenAPI generator our tokens, our problem documents and the hot path's msgspec structs."""

from typing import Any

import msgspec
from drf_spectacular.extensions import OpenApiAuthenticationExtension
from drf_spectacular.openapi import AutoSchema
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter

FILE = {(200, "application/octet-stream"): OpenApiTypes.BINARY}
IDEMPOTENCY_KEY = OpenApiParameter(
    "Idempotency-Key",
    location=OpenApiParameter.HEADER,
    description="Send the same key again after a timeout, and the request is recorded once and gets its first answer.",
)

_COMPONENT = "#/components/schemas/{name}"


class ProblemField(msgspec.Struct):
    field: str | None
    message: str


class Problem(msgspec.Struct):
    """An RFC 9457 problem document."""

    type: str
    title: str
    status: int
    detail: str
    errors: list[ProblemField]


_structs: set[type] = {Problem}


def struct_schema(struct: type[msgspec.Struct]) -> dict[str, str]:
    _structs.add(struct)
    return {"$ref": _COMPONENT.format(name=struct.__name__)}


def add_struct_components(result: dict[str, Any], **context: Any) -> dict[str, Any]:
    _, components = msgspec.json.schema_components(sorted(_structs, key=str), ref_template=_COMPONENT)
    result["components"]["schemas"].update(components)
    return result


class BearerScheme(OpenApiAuthenticationExtension):  # type: ignore[no-untyped-call]
    target_class = "ercot_ops.core.api.access.BearerAuthentication"
    name = "bearer"

    def get_security_definition(self, auto_schema: AutoSchema) -> dict[str, str]:
        return {"type": "http", "scheme": "bearer"}


class Schema(AutoSchema):
    def get_description(self) -> str:  # type: ignore[override]
        roles = getattr(self.view, "readers" if self.method == "GET" else "writers")
        return f"{super().get_description()}\n\nRoles: {', '.join(sorted(roles)) or 'none is needed'}.".strip()

    def get_override_parameters(self) -> list[Any]:
        if self.method == "POST" and getattr(self.view, "honours_key", False):
            return [IDEMPOTENCY_KEY]
        shared = getattr(self.view, "records_query", None)
        return [shared] if shared and self.method == "GET" else []

    def _map_serializer_field(self, field: Any, direction: Any, bypass_extensions: bool = False) -> Any:
        schema = super()._map_serializer_field(field, direction, bypass_extensions)  # type: ignore[no-untyped-call]
        # An omitted text stands for a blank that may not be sent, and a default must fit its own schema.
        if schema and schema.get("default") == "" and not getattr(field, "allow_blank", True):
            del schema["default"]
        return schema

    def _is_create_operation(self) -> bool:
        return self.method == "POST" and hasattr(self.view, "records_query")

    def get_operation(self, *args: Any, **kwargs: Any) -> dict[str, Any] | None:
        operation = super().get_operation(*args, **kwargs)
        if operation:
            content = {"application/problem+json": {"schema": struct_schema(Problem)}}
            operation["responses"]["4XX"] = {"description": "Refused, with the cause.", "content": content}
        return operation
