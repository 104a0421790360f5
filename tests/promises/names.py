"""Lists the public Python names, one a line, with their arguments. `make record-release` saves this version's."""

import ast
import inspect
import pkgutil
import sys
from importlib import import_module
from inspect import Parameter
from pathlib import Path

import django

PACKAGES = ("ercot_ops", "capacity_monitor", "deployments", "settlements")
# These start a program, or set one up, when they are imported.
WIRING = {"ercot_ops.asgi", "ercot_ops.beat", "ercot_ops.celery", "ercot_ops.settings"}
VARIADIC = (Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD)
POSITIONAL = (Parameter.POSITIONAL_ONLY, Parameter.POSITIONAL_OR_KEYWORD)


def public_modules():
    for package in PACKAGES:
        for module in pkgutil.walk_packages(import_module(package).__path__, f"{package}."):
            is_hidden = "._" in module.name or ".migrations" in module.name
            if not is_hidden and module.name not in WIRING:
                yield import_module(module.name)


def defined_in(body):
    """The public names that these statements bind, each with its statement."""
    for node in body:
        if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef):
            names = [node.name]
        elif isinstance(node, ast.Assign):
            names = [part.id for target in node.targets for part in ast.walk(target) if isinstance(part, ast.Name)]
        else:
            names = [node.target.id] if isinstance(node, ast.AnnAssign) and node.value else []
        yield from ((name, node) for name in names if not name.startswith("_"))


def signature_of(thing):
    try:
        return inspect.signature(thing)
    except (TypeError, ValueError):
        return None


def arguments_of(thing):
    """As in a `def`, without types, and with `...` for each default."""
    signature = signature_of(thing)
    if signature is None:
        return ""
    bare = [
        each.replace(annotation=each.empty, default=each.empty if each.default is each.empty else ...)
        for each in signature.parameters.values()
    ]
    return str(inspect.Signature(bare)).replace("Ellipsis", "...")


def listed():
    for module in public_modules():
        path = module.__name__
        body = ast.parse(Path(module.__file__).read_text()).body
        yield from (f"{path}:{name}" for name in getattr(module, "__all__", ()))
        for name, node in defined_in(body):
            thing = getattr(module, name)
            is_value = isinstance(node, ast.Assign | ast.AnnAssign)
            yield f"{path}:{name}{'' if is_value else arguments_of(thing)}"
            for member, inner in defined_in(node.body) if isinstance(node, ast.ClassDef) else ():
                if isinstance(inner, ast.FunctionDef | ast.AsyncFunctionDef):
                    yield f"{path}:{name}.{member}{arguments_of(getattr(thing, member))}"


def find(line):
    """What a line names, and the signature that it records, if any."""
    name, bracket, arguments = line.partition("(")
    released = inspect.signature(eval(f"lambda {arguments[:-1]}: None")) if bracket else None
    return pkgutil.resolve_name(name), released


def refused_calls(released, present):
    """How a call that `released` took would fail under `present`, or reach another argument."""
    old, new = released.parameters.values(), present.parameters.values()
    named = [each for each in old if each.kind not in VARIADIC]
    positional = [each.name for each in named if each.kind in POSITIONAL]
    keywords = [each.name for each in named if each.kind != Parameter.POSITIONAL_ONLY]
    required = [each.name for each in named if each.default is each.empty]
    only_positional = [name for name in positional if name not in keywords]
    calls = [
        (positional, [name for name in keywords if name not in positional]),
        (only_positional, keywords),
        (only_positional, [name for name in keywords if name in required]),
    ]
    for by_place, by_name in calls:
        try:
            present.bind(*by_place, **dict.fromkeys(by_name))
        except TypeError as error:
            yield str(error)
    for before, now in zip(positional, (each for each in new if each.kind in POSITIONAL), strict=False):
        if before != now.name and before in keywords:
            yield f"{now.name} has taken the place of {before}"
    for kind in {each.kind for each in old if each.kind in VARIADIC} - {each.kind for each in new}:
        yield f"it no longer takes {kind.description} arguments"


if __name__ == "__main__":
    django.setup()
    sys.stdout.writelines(f"{line}\n" for line in sorted(set(listed())))
