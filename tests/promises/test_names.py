"""A program written against a release still finds each function and class at its path, and may call it as it did."""

import inspect
from pathlib import Path

import pytest

from tests.promises.names import find, refused_calls

LISTS = sorted(Path(__file__).parent.glob("names-*.txt"))


def broken(lines):
    for line in lines:
        try:
            thing, released = find(line)
        except (ImportError, AttributeError) as error:
            yield f"{line}: {error}"
        else:
            if released is not None:
                yield from (f"{line}: {why}" for why in refused_calls(released, inspect.signature(thing)))


@pytest.mark.parametrize("names", LISTS, ids=lambda path: path.stem)
def test_every_released_name_imports_and_takes_its_arguments(names):
    lines = names.read_text().splitlines()
    assert len(lines) > 2000
    assert list(broken(lines)) == []


def test_a_name_that_is_gone_is_noticed():
    gone = ["deployments.queries.nothing:Desk", "deployments.queries.desk:Desk.nothing"]
    assert len(list(broken(gone))) == 2


@pytest.mark.parametrize(
    ("present", "is_breaking"),
    [
        (lambda a, b=1, *, c, **rest: None, False),
        (lambda a, b=1, d=2, *, c=3, e=4, **rest: None, False),
        (lambda a, b, *, c, **rest: None, True),
        (lambda b, a=1, *, c, **rest: None, True),
        (lambda a, *, b=1, c, **rest: None, True),
        (lambda a, b=1, *, c, d, **rest: None, True),
        (lambda a, b=1, *, c: None, True),
        (lambda z, b=1, *, c, **rest: None, True),
    ],
)
def test_a_breaking_signature_is_told_from_a_wider_one(present, is_breaking):
    released = inspect.signature(lambda a, b=1, *, c, **rest: None)
    assert bool(list(refused_calls(released, inspect.signature(present)))) == is_breaking
