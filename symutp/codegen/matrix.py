"""Print the step of each factorization as Cython that calls BLAS."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import sympy
from sympy import Adjoint, HadamardProduct, Inverse, MatrixExpr, MatrixSymbol

from symutp.catalogue.factorizations import FACTORIZATIONS, ISOLATED, TIES, Factorization, Structure
from symutp.codegen.environment import render
from symutp.codegen.matrix_names import DIAGONALS, as_text, definition, identifier
from symutp.derive.matrix import derive_factorization
from symutp.derive.matrix.algebra import Algebra, Product, core
from symutp.derive.matrix.nodes import Coefficient, Convolution, Outside, Reciprocals, Sylvester, Triangle

_TYPES = {
    "float64": ("d", "double", "DBL_EPSILON"),
    "float32": ("s", "float", "FLT_EPSILON"),
    "complex128": ("z", "double", "DBL_EPSILON"),
    "complex64": ("c", "float", "FLT_EPSILON"),
}
_TRIANGULAR = (Structure.LOWER, Structure.UNIT_LOWER, Structure.UPPER)


@dataclass(frozen=True)
class _Kernel:
    """What the template needs of one factorization. Each tuple holds lines of code."""

    name: str
    definition: str
    sizes: tuple[tuple[str, str], ...]
    scratch: str
    declarations: tuple[str, ...]
    base: tuple[str, ...]
    after_base: tuple[str, ...]
    once: tuple[str, ...]
    step: tuple[str, ...]


def generate_modules() -> dict[str, str]:
    """Return the matrix kernels: one module for each dtype."""
    kernels = [_StepPrinter(record).kernel() for record in FACTORIZATIONS.values()]
    return {
        f"matrix_{dtype}.pyx": render(
            "matrix/module.pyx.j2",
            kernels=kernels,
            dtype=dtype,
            is_complex="complex" in dtype,
            prefix=prefix,
            real=real,
            epsilon=epsilon,
        )
        for dtype, (prefix, real, epsilon) in _TYPES.items()
    }


def kernel_source(record: Factorization) -> str:
    """Return the Cython of one factorization, which is the same for every dtype and degree."""
    return render("matrix/kernel.pxi.j2", kernel=_StepPrinter(record).kernel())


class _StepPrinter:
    """Prints sums of products as calls of the routines in `templates/matrix/arithmetic.pxi.j2`."""

    def __init__(self, record: Factorization) -> None:
        self.record = record
        self.algebra = Algebra(record)
        self.matrices: dict[str, tuple[sympy.Expr, sympy.Expr]] = {}
        self.base: list[str] = []
        self.once: list[str] = []

    def kernel(self) -> _Kernel:
        record = self.record
        step = [line for equation in derive_factorization(record).step for line in self._assignment(equation)]
        sizes: dict[str, str] = {}
        declarations, after_base, scratch = [], [], sympy.Integer(0)
        for position, matrix in enumerate(record.matrices):
            name, (rows, columns) = identifier(matrix.symbol), matrix.symbol.shape
            sizes.setdefault(str(rows), f"series[{position}].rows")
            sizes.setdefault(str(columns), f"series[{position}].columns")
            if matrix.structure in DIAGONALS:
                # Inside a cluster of ties, the higher coefficients are blocks.
                declarations.append(f"Series {name} = take_series(&scratch, D, {rows}, {columns})")
                scratch += sympy.Symbol("D") * rows * columns
                after_base.append(f"export_diagonal(at(series[{position}], 0), at({name}, 0))")
                step.append(f"export_diagonal(at(series[{position}], d), at({name}, d))")
            else:
                declarations.append(f"Series {name} = series[{position}]")
            if matrix.structure is Structure.CONSTANT:
                after_base.append(f"clear_higher({name})")
        for name, (rows, columns) in self.matrices.items():
            declarations.append(f"Matrix {name} = take(&scratch, {rows}, {columns})")
            scratch += rows * columns
        factored = [f"{identifier(m.symbol)}_factored" for m in record.knowns]
        bases = [
            f"as_factored({name})" if name in self.matrices else self._view(Coefficient(matrix.symbol, 0))
            for name, matrix in zip([*factored, *[""] * len(record.unknowns)], record.matrices, strict=True)
        ]
        base = [*self.base, f"{record.name.partition('_')[0]}_base({', '.join(bases)}, upper)"]
        real_values = [identifier(m.symbol) for m in record.unknowns if m.structure is Structure.REAL_DIAGONAL]
        base += [f"merge_rounding(at({name}, 0), tolerance)" for name in real_values]
        lines = map(tuple, (declarations, base, after_base, self.once, step))
        return _Kernel(record.name, definition(record), tuple(sizes.items()), str(scratch), *lines)

    def _assignment(self, equation: sympy.Eq) -> Iterator[str]:
        target = equation.lhs
        if isinstance(target, MatrixSymbol):
            self.matrices[identifier(target)] = target.shape
        yield f"# {as_text(equation)}"
        yield from self._sum(self._view(target, written=True), equation.rhs)

    def _sum(self, out: str, value: MatrixExpr) -> Iterator[str]:
        """Assign to `out`. A term that works in place goes first, because it needs `out` to itself."""
        terms = self.algebra.terms(value)
        for position, product in enumerate(sorted(terms, key=lambda product: not self._works_in_place(product))):
            assert position == 0 or not self._works_in_place(product), value
            yield from self._term(out, position > 0, float(terms[product]), product)

    def _works_in_place(self, product: Product) -> bool:
        first = product[0]
        if isinstance(first, Convolution):
            return first.is_hermitian
        solves = any(isinstance(factor, Inverse | Sylvester) for factor in product)
        return solves or isinstance(first, HadamardProduct | Outside)

    def _term(self, out: str, keep: bool, weight: float, product: Product) -> Iterator[str]:
        start = f"{out}, {keep}, {weight:g}"
        match product:
            case (Convolution() as total,):
                yield from self._convolution(out, keep, weight, total)
            case (HadamardProduct() as masked,):
                yield from self._sum(out, sympy.MatMul(sympy.Rational(weight), masked.args[1]))
                yield self._mask(out, masked.args[0])
            case (Outside() as part,):
                whole, basis = map(self._view, part.args)
                inside = self._temporary("inside", part.cols, part.cols)
                # Outside a square basis there is only rounding, which a small singular value would magnify.
                yield f"if {part.rows} == {part.cols}:"
                yield f"    clear({out})"
                yield "else:"
                yield f"    multiply({inside}, False, 1, adjoint({basis}), {whole})"
                yield f"    add({start}, {whole})"
                yield f"    multiply({out}, True, {-weight:g}, {basis}, {inside})"
            case (Sylvester() as solution,):
                right, triangular = map(self._view, solution.args)
                yield f"add({start}, {right})"
                yield f"solve_sylvester({triangular}, {out})"
            case (Inverse() as inverse, other):
                yield f"add({start}, {self._view(other)})"
                yield f"solve_left({self._solvable(inverse.arg)}, {out})"
            case (other, Inverse() as inverse):
                yield f"add({start}, {self._view(other)})"
                yield f"solve_right({out}, {self._solvable(inverse.arg)})"
            case (only,):
                yield f"add({start}, {self._view(only)})"
            case (left, right):
                yield f"multiply({start}, {self._view(left)}, {self._view(right)})"
            case _:
                raise NotImplementedError(f"no routine computes the product {product}")

    def _convolution(self, out: str, keep: bool, weight: float, total: Convolution) -> Iterator[str]:
        left, right = map(self._view, total.args[0].args)
        if not total.is_hermitian:
            if not keep:
                yield f"clear({out})"
            yield "for k in range(1, d):"
            yield f"    multiply({out}, True, {weight:g}, {left}, {right})"
            return
        half = self._temporary("half", *total.shape)
        yield f"clear({half})"
        yield "for k in range(1, (d + 1) // 2):"
        yield f"    multiply({half}, True, 1, {left}, {right})"
        yield "if d % 2 == 0:"
        yield "    k = d // 2"
        yield f"    add_half_gram({half}, {left})"
        yield f"add({out}, False, {weight:g}, {half})"
        yield f"add({out}, True, {weight:g}, adjoint({half}))"

    def _mask(self, out: str, weights: MatrixExpr) -> str:
        if isinstance(weights, Triangle):
            return f"keep_triangle({out}, {weights.side.upper()}, {float(weights.weight):g})"
        if weights == TIES:
            return f"mask({out}, T)"
        if core(weights) == ISOLATED:
            return f"mask({out}, {self._isolated(isinstance(weights, Adjoint))})"
        assert isinstance(weights, Reciprocals)
        values, name = self._view(weights.args[0]), "over_gaps" if weights.of_gaps else "over_sums"
        if weights.of_gaps:
            # Singular values are also divided by, so a zero one counts as a tie.
            has_sums = len(self.record.unknowns) == 3
            ties = self._temporary("T", *weights.shape)
            vectors = [x for x in self.record.unknowns if x.structure not in DIAGONALS]
            bases = ", ".join(f"at({identifier(x.symbol)}, 0)" for x in (*self.record.knowns, vectors[0], vectors[-1]))
            self.once.append(f"status = mark_ties({ties}, {values}, {bases}, tolerance, {has_sums})")
        arguments = "-1, T.data" if weights.of_gaps else "1, NULL"
        self.once.append(f"reciprocals({self._temporary(name, *weights.shape)}, {values}, {arguments})")
        return f"mask({out}, {name})"

    def _isolated(self, is_adjoint: bool) -> str:
        if "E" not in self.matrices:
            (values,) = (identifier(x.symbol) for x in self.record.unknowns if x.structure in DIAGONALS)
            names = ", ".join(self._temporary(name, *ISOLATED.shape) for name in ("E", "E_adjoint"))
            rows = self.record.knowns[0].symbol.rows
            self.once.append(f"compare_gaps({names}, at({values}, 0), T, {rows}, {len(self.record.unknowns) == 3})")
        return "E_adjoint" if is_adjoint else "E"

    def _temporary(self, name: str, rows: sympy.Expr, columns: sympy.Expr) -> str:
        self.matrices[name] = (rows, columns)
        return name

    def _solvable(self, matrix: MatrixExpr) -> str:
        """Return a base value in a form that can be solved with: triangular, diagonal, or else factored."""
        if self.algebra.is_diagonal(matrix) or self.algebra.structure(matrix) in _TRIANGULAR:
            return self._view(matrix)
        name = self._temporary(f"{identifier(matrix.series)}_factored", matrix.rows + 1, matrix.rows)
        if any(known.symbol == matrix.series for known in self.record.knowns):
            self.base.append(f"factor({name}, {self._view(matrix)})")
        else:
            self.once.append(f"status |= factor({name}, {self._view(matrix)})")
        return f"as_factored({name})"

    def _view(self, factor: MatrixExpr, written: bool = False) -> str:
        if isinstance(factor, Adjoint):
            return f"adjoint({self._view(factor.arg)})"
        structure = self.algebra.structure(factor)
        if structure is Structure.CONSTANT and isinstance(factor, MatrixSymbol):
            return f"at({identifier(factor)}, 0)"
        if not isinstance(core(factor), Coefficient):
            return identifier(factor)
        arguments = [identifier(factor.series), str(factor.index)]
        if self.algebra.is_diagonal(factor) and not written:
            arguments.append("DIAGONAL" if factor.index == 0 else "GENERAL if status else DIAGONAL")
        elif structure in _TRIANGULAR and factor.index == 0:
            arguments.append(structure.name)
        return f"at({', '.join(arguments)})"
