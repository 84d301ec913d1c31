"""Stored pickles name these functions by this module."""

from symutp.matrices.exponential import expm
from symutp.matrices.roots import logm, sqrtm

__all__ = ["expm", "logm", "sqrtm"]
