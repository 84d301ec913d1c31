# cython: language_level=3, auto_pickle=False
"""The part of a traced value that runs for every operation. `symutp.tracing.traced` has the rest."""

from symutp.core.dispatch cimport Operation, Tracer

from symutp.tracing.snapshots import snapshot, snapshot_parameter

cdef object CONSTANT = -1
cdef frozenset STEPS = frozenset(["sign", "copysign", "leads"])


cdef class NodeList:
    """The nodes of a graph that is being recorded. `symutp.tracing.graph.Graph` explains the attributes."""

    cdef public list nodes
    cdef public object node_type
    cdef public double degree
    cdef public Py_ssize_t level, failures
    cdef public bint keeps_values, guarded, closed

    cpdef Py_ssize_t append(self, op, tuple parents, operands, params, result) except -1:
        """Add a node and return its slot. The GIL makes this one step for threads that share the graph."""
        if op is not None and not self.keeps_values:
            operands = [operands[k] if parents[k] == CONSTANT else None for k in range(len(parents))]
            result = None
        # This skips the Python-level constructor of a named tuple, which costs as much as a scalar operation.
        node = tuple.__new__(self.node_type, (op, parents, tuple(operands), params, result))
        self.nodes.append(node)
        return len(self.nodes) - 1


cdef Handle new_handle(cls, NodeList graph, slot, value):
    cdef Handle handle = <Handle>Handle.__new__(cls)
    handle.level, handle.graph, handle.slot, handle.value = graph.level, graph, slot, value
    return handle


cdef class Handle(Tracer):
    """A handle on the node at `slot` of `graph`."""

    cdef public NodeList graph
    cdef public object slot, value, window
    cdef public bint owned

    @classmethod
    def at(cls, NodeList graph not None, slot, value):
        """Return a new handle on a node."""
        return new_handle(cls, graph, slot, value)

    @property
    def shape(self):
        """The shape of the value."""
        return self.value.shape

    @property
    def dtype(self):
        """The dtype of the value."""
        return self.value.dtype

    def record(self, Operation op not None, tuple operands not None, dict params not None):
        """Apply an operation to the values under this trace, and add it to the graph."""
        cdef NodeList graph = self.graph
        cdef Handle handle
        cdef list parents = [], values = []
        if graph is None:
            raise TypeError("this traced value belongs to no trace")
        if graph.closed:
            graph.require_open()
        if params:
            params = {name: snapshot_parameter(value) for name, value in params.items()}
            if self.window is not None and (entry := self.entry_of_long_view(op, params)) is not None:
                return entry
        for operand in operands:
            if isinstance(operand, Handle):
                handle = <Handle>operand
                if handle.window is not None and handle.refresh():
                    return op.apply(operands, params)  # Its level may have changed.
                if handle.graph is graph:
                    parents.append(handle.slot)
                    is_shared = handle.owned or handle.window is not None
                    values.append(handle.lend() if is_shared and not op.view else handle.value)
                    continue
            parents.append(CONSTANT)
            values.append(operand if type(operand) is float or type(operand) is int else snapshot(operand, graph.arrays))
        given = tuple(values)
        try:
            result = op.apply(given, params)
        except Exception:
            graph.failures += 1
            raise
        # A step function has no derivative, but on polynomials its value at a jump depends on the direction.
        if op.pullback is None and not graph.guarded and not (graph.degree and is_inexact(result)):
            if op.name in STEPS:  # Nothing reads this node. It lets reverse mode notice a step at its jump.
                graph.append(op, tuple(parents), given, params, result)
            return result
        slot = graph.append(op, tuple(parents), given, params, result)
        if isinstance(result, tuple):
            return self.items(slot, result)
        if result is None:
            return None
        handle = new_handle(type(self), graph, slot, result)
        if op.view:
            handle.link(operands[0], given[0], op, params)
        return handle


cpdef bint is_inexact(value):
    """Return whether a value has a floating-point dtype, real or complex."""
    return hasattr(value, "dtype") and value.dtype.kind in "fc"
