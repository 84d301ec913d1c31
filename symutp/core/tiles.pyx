# cython: language_level=3, cdivision=True, boundscheck=False, wraparound=False
"""Feed a kernel contiguous tiles from operands of any stride, alignment and dtype."""

from libc.string cimport memcpy

from symutp.core.pool cimport run_items

cdef enum:
    LONGEST_TILE = 256
    WIDEST_LANES = 16
    NUMBERS_IN_TILE = 4096  # For each operand, so that a gathered tile stays in cache.
    LANE_BYTES = 64

ctypedef fused given:
    float
    double

ctypedef fused wanted:
    float
    double


cdef inline Py_ssize_t itemsize(int dtype) noexcept nogil:
    return 4 << ((dtype & DOUBLE != 0) + (dtype & COMPLEX != 0))


cdef void add_axis(Source* source, Py_ssize_t length, Py_ssize_t stride) noexcept nogil:
    """Append an axis, merged into the one before if both step evenly through memory."""
    cdef int last = source.ndim - 1
    if length == 1:
        return
    if last >= 0 and source.strides[last] == length * stride:
        source.shape[last] *= length
        source.strides[last] = stride
    else:
        source.shape[last + 1], source.strides[last + 1] = length, stride
        source.ndim += 1


cdef inline Py_ssize_t locate(const Source* source, Py_ssize_t element, Py_ssize_t* run) noexcept nogil:
    """Return the byte offset of an element, and store how many follow it, itself included, along the last axis."""
    cdef Py_ssize_t offset = 0, position
    cdef int axis
    if source.ndim == 1:
        run[0] = source.shape[0] - element
        return element * source.strides[0]
    run[0] = source.shape[source.ndim - 1] - element % source.shape[source.ndim - 1]
    for axis in range(source.ndim - 1, -1, -1):
        element, position = element // source.shape[axis], element % source.shape[axis]
        offset += position * source.strides[axis]
    return offset


cdef inline void convert(
    const Source* source, const given* start, const Py_ssize_t* offsets, Py_ssize_t count, wanted* tile, bint is_complex
) noexcept nogil:
    cdef Py_ssize_t d, i
    cdef const char* row
    cdef given[2] parts
    parts[1] = 0
    for d in range(source.rows):
        row = <const char*>start + d * source.row_stride
        if not is_complex:
            for i in range(count):
                memcpy(parts, row + offsets[i], sizeof(given))
                tile[d * count + i] = <wanted>parts[0]
            continue
        for i in range(count):
            if source.dtype & COMPLEX:
                memcpy(parts, row + offsets[i], 2 * sizeof(given))
            else:
                memcpy(parts, row + offsets[i], sizeof(given))
            tile[2 * (d * count + i)], tile[2 * (d * count + i) + 1] = <wanted>parts[0], <wanted>parts[1]


cdef void gather(
    const Source* source, Py_ssize_t first, Py_ssize_t count, Py_ssize_t padded, int dtype, char* tile
) noexcept nogil:
    cdef Py_ssize_t[LONGEST_TILE] offsets
    cdef Py_ssize_t i = 0, j, offset, run, stride = source.strides[source.ndim - 1]
    while i < count:
        offset = locate(source, first + i, &run)
        for j in range(min(run, count - i)):
            offsets[i + j] = offset + j * stride
        i += run
    # Spare lanes repeat an element, so they meet no singular point that the data do not.
    for i in range(count, padded):
        offsets[i] = offsets[0]
    if source.dtype & DOUBLE and dtype & DOUBLE:
        convert(source, <const double*>source.start, offsets, padded, <double*>tile, dtype & COMPLEX)
    elif source.dtype & DOUBLE:
        convert(source, <const double*>source.start, offsets, padded, <float*>tile, dtype & COMPLEX)
    elif dtype & DOUBLE:
        convert(source, <const float*>source.start, offsets, padded, <double*>tile, dtype & COMPLEX)
    else:
        convert(source, <const float*>source.start, offsets, padded, <float*>tile, dtype & COMPLEX)


cdef int run_tile(void* context, Py_ssize_t index, char* scratch) noexcept nogil:
    cdef const Sweep* sweep = <const Sweep*>context
    cdef const Source* source
    cdef char* rows[MAX_OPERANDS + 1]
    cdef Py_ssize_t[MAX_OPERANDS + 1] steps
    cdef Py_ssize_t item = itemsize(sweep.dtype), first = index * sweep.tile, run, d
    cdef Py_ssize_t count = min(sweep.tile, sweep.size - first)
    cdef Py_ssize_t padded = (count + sweep.width - 1) & -sweep.width
    cdef char* spare = scratch + sweep.work_rows * sweep.D * LANE_BYTES
    cdef char* result = sweep.result + first * item
    cdef int j, singular
    for j in range(sweep.operands):
        source = &sweep.sources[j]
        if source.dtype == sweep.dtype and source.aligned and source.strides[source.ndim - 1] == item:
            rows[j] = source.start + locate(source, first, &run)
            if run >= padded and count == padded:
                steps[j] = source.row_stride // item
                continue
        gather(source, first, count, padded, sweep.dtype, spare)
        rows[j], steps[j] = spare, padded
        spare += source.rows * padded * item
    if count == padded:
        rows[sweep.operands], steps[sweep.operands] = result, sweep.size
        return sweep.function(sweep.D, count, rows, steps, scratch)
    rows[sweep.operands], steps[sweep.operands] = spare, padded
    singular = sweep.function(sweep.D, padded, rows, steps, scratch)
    for d in range(sweep.D):
        memcpy(result + d * sweep.size * item, spare + d * padded * item, count * item)
    return singular


cdef int run_sweep(Sweep* sweep, double cost) except -1:
    """Fill the result at `cost` nanoseconds an element, and return whether the kernel met a singular point."""
    cdef Source* source
    cdef Py_ssize_t scratch_bytes
    cdef int j
    if sweep.size == 0:
        return False
    for j in range(sweep.operands):
        source = &sweep.sources[j]
        if source.ndim == 0:
            source.ndim, source.shape[0], source.strides[0] = 1, 1, 0
        source.aligned = source.aligned and source.row_stride & (itemsize(source.dtype) - 1) == 0
    sweep.tile = (sweep.size + sweep.width - 1) & -sweep.width
    if sweep.tile * sweep.D > NUMBERS_IN_TILE or sweep.tile > LONGEST_TILE:
        sweep.tile = min(<Py_ssize_t>LONGEST_TILE, max(sweep.width, (NUMBERS_IN_TILE // sweep.D) & -WIDEST_LANES))
    scratch_bytes = sweep.D * (sweep.work_rows * LANE_BYTES + (sweep.operands + 1) * sweep.tile * itemsize(sweep.dtype))
    return run_items(run_tile, sweep, (sweep.size + sweep.tile - 1) // sweep.tile, cost * sweep.tile, scratch_bytes)
