"""The library's own operations. Each works on plain arrays, on `UTPM`s and on traced values."""

from symutp._generated.elementary import *  # noqa: F403
from symutp._generated.elementary import defined as defined
from symutp.ops import methods as methods
from symutp.ops.assembly import asarray as asarray
from symutp.ops.assembly import concatenate as concatenate
from symutp.ops.assembly import stack as stack
from symutp.ops.constants import all_finite as all_finite
from symutp.ops.constants import at_base as at_base
from symutp.ops.constants import constant_part as constant_part
from symutp.ops.constants import decide as decide
from symutp.ops.constants import with_base as with_base
from symutp.ops.indexing import add_at as add_at
from symutp.ops.indexing import assigned as assigned
from symutp.ops.indexing import diagonal as diagonal
from symutp.ops.indexing import getitem as getitem
from symutp.ops.indexing import scatter as scatter
from symutp.ops.parts import astype as astype
from symutp.ops.parts import conj as conj
from symutp.ops.parts import imag as imag
from symutp.ops.parts import real as real
from symutp.ops.selection import where as where
from symutp.ops.shapes import broadcast_to as broadcast_to
from symutp.ops.shapes import matrix_transpose as matrix_transpose
from symutp.ops.shapes import reshape as reshape
from symutp.ops.shapes import sum as sum
from symutp.ops.shapes import swapaxes as swapaxes
from symutp.ops.shapes import transpose as transpose

abs, conjugate = absolute, conj  # noqa: F405
