"""Draw a program with Graphviz."""

from __future__ import annotations

import os
from pathlib import Path

import graphviz
import numpy as np

from symutp.core.types import Index
from symutp.tracing.graph import CONSTANT, Node, Program, guard, item

_ORIENTATIONS = ("TB", "LR", "BT", "RL")
_ENGINES = ("dot", "circo", "fdp", "neato", "sfdp", "twopi")
_PICTURES = (".svg", ".png", ".pdf")
_TEXTS = (".dot", ".gv")


def to_dot(program: Program, orientation: str = "TB") -> str:
    """Return the DOT text of what a program's outputs need. Inputs are blue, outputs green and guards orange."""
    if orientation not in _ORIENTATIONS:
        raise ValueError(f"expected one of {', '.join(_ORIENTATIONS)} as the orientation, not {orientation!r}")
    drawing = graphviz.Digraph(
        "program",
        graph_attr={"rankdir": orientation, "ranksep": "0.3", "overlap": "false"},
        node_attr={"shape": "box", "style": "rounded,filled", "fontname": "Helvetica", "height": "0.3"},
    )
    for slot in sorted({*program.inputs, *program.last_uses}):
        node = program.nodes[slot]
        label = f"input {program.inputs.index(slot)}: {node.result.shape}" if slot in program.inputs else _label(node)
        drawing.node(f"n{slot}", graphviz.escape(label), fillcolor=_colour(program, slot))
        drawing.edges((f"n{parent}", f"n{slot}") for parent in node.parents if parent != CONSTANT)
    return drawing.source


def _colour(program: Program, slot: int) -> str:
    if slot in program.inputs:
        return "#cfe2f3"
    if slot in program.outputs:
        return "#d9ead3"
    return "#fce5cd" if program.nodes[slot].op is guard else "white"


def _label(node: Node) -> str:
    if node.op is None:
        return f"constant: {np.shape(node.result)}"
    if node.op is item:
        return f"result {node.params['position']}"
    if "index" in node.params:
        return f"{node.op.name} [{_index_text(node.params['index'])}]"
    return node.op.name


def _index_text(index: Index) -> str:
    if isinstance(index, tuple):
        return ", ".join(map(_index_text, index))
    if isinstance(index, slice):
        bounds = (index.start, index.stop) if index.step is None else (index.start, index.stop, index.step)
        return ":".join("" if bound is None else str(bound) for bound in bounds)
    if isinstance(index, np.ndarray | list):
        return "array"
    return "..." if index is Ellipsis else str(index)


def render(text: str, filename: str | os.PathLike[str], engine: str = "dot") -> None:
    """Write DOT text to a file, as a picture if the file's suffix says so."""
    path = Path(filename)
    suffix = path.suffix.lower()
    if suffix not in _PICTURES + _TEXTS:
        raise ValueError(f"expected a file name that ends in one of {', '.join(_PICTURES + _TEXTS)}, not {path.name!r}")
    if engine not in _ENGINES:
        raise ValueError(f"expected one of {', '.join(_ENGINES)} as the layout method, not {engine!r}")
    content = text.encode()
    if suffix in _PICTURES:
        try:
            content = graphviz.pipe(engine, suffix[1:], content, quiet=True)
        except graphviz.ExecutableNotFound:
            raise RuntimeError(
                "drawing a graph needs Graphviz's `dot` (apt install graphviz, brew install graphviz); "
                "a file name that ends in .dot works without it"
            ) from None
        except graphviz.CalledProcessError as error:
            raise RuntimeError(f"Graphviz could not draw the graph: {error.stderr.decode(errors='replace')}") from None
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content)
