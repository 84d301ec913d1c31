# Does item `index` of a job with `scratch` to itself, and returns flags.
ctypedef int (*Task)(void* context, Py_ssize_t index, char* scratch) noexcept nogil

# Runs items 0 to count - 1, each of about `cost` nanoseconds, and returns their flags joined by OR. Needs the GIL.
cdef int run_items(Task task, void* context, Py_ssize_t count, double cost, size_t scratch_bytes) except -1

# The same on one thread, for items that write to the same place or start threads of their own.
cdef int run_items_alone(Task task, void* context, Py_ssize_t count, double cost, size_t scratch_bytes) except -1
