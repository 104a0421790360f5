"""What a program written against an OpenAPI document relies on, and what a later document breaks of it."""


def _resolved(document, schema):
    while "$ref" in schema or len(schema.get("allOf", ())) == 1:
        schema = (
            document["components"]["schemas"][schema["$ref"].split("/")[-1]] if "$ref" in schema else schema["allOf"][0]
        )
    return schema


def _facts(document, schema, place, found):
    """By place: the types, the choices (None for any), the limits, and the fields that are required."""
    schema = _resolved(document, schema)
    fact = found.setdefault(place, {"types": set(), "choices": set(), "limits": {}, "required": set()})
    for option in schema.get("oneOf", schema.get("anyOf", ())):
        _facts(document, option, place, found)
    kind = schema.get("type", [])
    fact["types"] |= {kind} if isinstance(kind, str) else set(kind)
    if schema.get("nullable"):  # how 1.0.0 wrote a null type
        fact["types"].add("null")
    fact["choices"] |= set(map(str, schema.get("enum", ())))
    fact["limits"] |= {name: value for name, value in schema.items() if name.startswith(("min", "max"))}
    fact["required"] |= set(schema.get("required", ()))
    for name, inner in schema.get("properties", {}).items():
        _facts(document, inner, f"{place}.{name}", found)
    if isinstance(schema.get("items"), dict):
        _facts(document, schema["items"], f"{place}[]", found)


def _places(document):
    found = {}
    for path, methods in document["paths"].items():
        for method, operation in methods.items():
            name, given = f"{method.upper()} {path}", operation.get("parameters", [])
            parameters = {
                "properties": {each["name"]: each["schema"] for each in given},
                "required": [each["name"] for each in given if each.get("required")],
            }
            _facts(document, parameters, f"{name} takes parameters", found)
            for kind, body in operation.get("requestBody", {}).get("content", {}).items():
                _facts(document, body["schema"], f"{name} takes {kind}", found)
            for status, reply in operation["responses"].items():
                for kind, body in reply.get("content", {"nothing": {"schema": {}}}).items():
                    _facts(document, body["schema"], f"{name} gives {status} {kind}", found)
    return found


def breaks(released, present):
    now = _places(present)
    for place, old in _places(released).items():
        if (new := now.get(place)) is None:
            yield f"{place}: gone"
        elif " gives " in place:
            if not new["types"] <= old["types"] or not old["required"] <= new["required"]:
                yield f"{place}: another type, or a field that may now be missing"
        elif not old["types"] <= new["types"] or not new["required"] <= old["required"]:
            yield f"{place}: another type, or a field that is now required"
        elif new["choices"] and not (old["choices"] and old["choices"] <= new["choices"]):
            yield f"{place}: fewer choices"
        elif any(
            name not in old["limits"]
            or (value > old["limits"][name] if name.startswith("min") else value < old["limits"][name])
            for name, value in new["limits"].items()
        ):
            yield f"{place}: a tighter limit"
