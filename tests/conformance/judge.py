"""Judge each entry by its own size."""

import numpy as np


def wrong_entries(found, expected, rtol, terms=0.0):
    """Return the mask of entries that are off by more than `rtol` times their own size.

    Where an entry is a sum that cancels, `terms` is the size of what was added, and counts as its size.
    """
    found, expected = np.asarray(found), np.asarray(expected)
    assert found.shape == expected.shape, f"the shape is {found.shape}, not {expected.shape}"
    with np.errstate(all="ignore"):
        is_close = np.isfinite(expected) & (abs(found - expected) <= rtol * np.maximum(abs(expected), terms))
    return ~(is_close | (found == expected) | (np.isnan(found) & np.isnan(expected)))


def assert_entries(found, expected, rtol, terms=0.0, label=""):
    """Assert that there are no `wrong_entries`."""
    wrong = wrong_entries(found, expected, rtol, terms)
    if wrong.any():
        place = tuple(map(int, np.argwhere(wrong)[0]))
        first = f"entry {place} is {np.asarray(found)[place]!r}, not {np.asarray(expected)[place]!r}"
        raise AssertionError(f"{label}: {wrong.sum()} of {wrong.size} entries are wrong; {first}")
