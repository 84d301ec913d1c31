"""Functions that turn a function into one of its derivatives."""

from symutp.transforms.check import check_derivatives
from symutp.transforms.gradient import grad, hvp, value_and_grad, vjp
from symutp.transforms.implicit import implicit
from symutp.transforms.jacobian import hessian, jacobian
from symutp.transforms.series import derivative, jvp, taylor
from symutp.transforms.tensor import partial, tensor

__all__ = [
    "check_derivatives",
    "derivative",
    "grad",
    "hessian",
    "hvp",
    "implicit",
    "jacobian",
    "jvp",
    "partial",
    "taylor",
    "tensor",
    "value_and_grad",
    "vjp",
]
