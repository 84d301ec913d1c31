"""The first stage: one record for each function, holding what defines it."""

from symutp.catalogue.elementary import ELEMENTARY
from symutp.catalogue.record import Record

__all__ = ["ELEMENTARY", "Record"]
