"""Functions that turn a function into one of its derivatives."""

from symutp.transforms.check import check_derivatives
from symutp.transforms.gradient import grad, hvp, value_and_grad, vjp
from symutp.transforms.jacobians import hessian, jacobian
from symutp.transforms.partials import partial, tensor
from symutp.transforms.series import derivative, jvp, taylor

__all__ = [
    "check_derivatives",
    "derivative",
    "grad",
    "hessian",
    "hvp",
    "jacobian",
    "jvp",
    "partial",
    "taylor",
    "tensor",
    "value_and_grad",
    "vjp",
]
