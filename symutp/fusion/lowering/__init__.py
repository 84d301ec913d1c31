"""Stage 2: from a traced program to a graph of terms, buffers and tasks.

A polynomial becomes a `series` of symbolic arrays, the `tensors`, on which the generated recurrences run.
"""
