"""The first stage: one record for each function, holding what defines it."""

from symutp.catalogue.elementary import ELEMENTARY
from symutp.catalogue.record import Record
from symutp.catalogue.special import SPECIAL

BUILT_IN: dict[str, Record] = ELEMENTARY | SPECIAL

__all__ = ["BUILT_IN", "ELEMENTARY", "SPECIAL", "Record"]
