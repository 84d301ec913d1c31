"""Cached text, for results of a derivation that need no compiler."""

from collections.abc import Callable

from symutp.loader import keys, store
from symutp.loader.notice import announce_if_slow


def load_text(name: str, identity: str, generate: Callable[[], str]) -> str:
    """Return what `generate` returns, from the cache if it is there.

    `identity` must cover all that the text depends on, apart from symutp itself and its libraries.
    """
    path = store.entry_path(name, keys.text_key(name, identity), ".txt")
    content = store.read_entry(path)
    if content is None:
        with announce_if_slow(f"deriving {name}"):
            content = generate().encode()
        store.write_entry(path, content)
    return content.decode()
