"""Programs and pickles of every release keep working."""

import base64
import inspect
import json
import pickle

import pytest
from numpy.testing import assert_allclose

from tests.released.stored import FOLDER, STORED, public_names

PICKLES = {
    f"{path.stem} {name}": (name, text)
    for path in FOLDER.glob("pickles-*.json")
    for name, text in json.loads(path.read_text()).items()
}


@pytest.mark.parametrize(("name", "text"), PICKLES.values(), ids=PICKLES)
def test_a_stored_object_opens(name, text):
    _, use, expected = STORED[name]
    opened = pickle.loads(base64.b64decode(text))
    assert_allclose(use(opened), expected, rtol=1e-14)
    assert_allclose(use(pickle.loads(pickle.dumps(opened))), expected, rtol=1e-14)


def _accepts(function, released):
    """Return whether the shortest and the longest call of a released signature still mean the same."""
    words = [word for word in released.split() if not word.startswith("*")]
    signature = inspect.signature(function)
    for chosen in ([word for word in words if not word.endswith("=")], words):
        names = [word.strip("/.=") for word in chosen]
        for by_keyword in ({"."}, set(map(next, map(iter, chosen))) - {"/"}):
            keywords = {name: name for name, word in zip(names, chosen, strict=True) if word[0] in by_keyword}
            try:
                bound = signature.bind(*(name for name in names if name not in keywords), **keywords).arguments
            except TypeError:
                return False
            if any(name in names and given != name for name, given in bound.items()):
                return False
    return True


@pytest.mark.parametrize("path", sorted(FOLDER.glob("names-*.json")), ids=lambda path: path.stem)
def test_every_released_name_takes_its_arguments(path):
    released, current = json.loads(path.read_text()), dict(public_names())
    assert sorted(released.keys() - current.keys()) == []
    assert [name for name, words in released.items() if words and not _accepts(current[name], words)] == []


@pytest.mark.parametrize(
    "changed", [lambda b, a=0, *, c=0: 0, lambda a, b, *, c=0: 0, lambda a, b=0: 0, lambda a, /, b=0, *, c=0: 0]
)
def test_a_changed_signature_is_noticed(changed):
    assert _accepts(lambda a, b=0, extra=0, *, c=0: 0, "a b= .c=")
    assert not _accepts(changed, "a b= .c=")
