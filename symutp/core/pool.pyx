# cython: language_level=3, auto_pickle=False, cdivision=True
"""Run independent items without the GIL, on several threads if there is enough work.

OpenMP's runtime hangs in a forked child, and its idle threads spin against those of BLAS. These workers sleep on a
queue and stop before a fork.
"""

from cpython.exc cimport PyErr_CheckSignals
from libc.stdlib cimport free, malloc

import os

from symutp.loader import settings

cdef extern from "<sched.h>" nogil:
    int sched_yield()

cdef extern from * nogil:
    """
    #define atomic_add(target, amount) __atomic_fetch_add(target, amount, __ATOMIC_ACQ_REL)
    #define atomic_or(target, bits) __atomic_fetch_or(target, bits, __ATOMIC_RELAXED)
    #define atomic_read(source) __atomic_load_n(source, __ATOMIC_ACQUIRE)
    """
    Py_ssize_t atomic_add(Py_ssize_t*, Py_ssize_t)
    int atomic_or(int*, int)
    Py_ssize_t atomic_read(Py_ssize_t*)

# Times are in nanoseconds.
cdef enum:
    RELEASE_GIL_FROM = 2_000
    WORK_PER_THREAD = 40_000  # About what it takes to wake one.
    WORK_PER_CLAIM = 10_000
    WORK_BETWEEN_SIGNALS = 50_000_000
    ALIGNMENT = 64
    STACK_SCRATCH = 16_384


cdef inline char* aligned(char* memory) noexcept nogil:
    return memory + (-<size_t>memory) % ALIGNMENT


cdef class Job:
    """A range of items that threads claim a few at a time, so that a thread which wakes late delays nobody."""

    cdef Task task
    cdef void* context
    cdef Py_ssize_t claimed, finished, stop, batch
    cdef size_t scratch_bytes
    cdef int flags

    cdef void work(self, char* scratch) noexcept nogil:
        cdef Py_ssize_t first, last, index
        cdef int flags
        while True:
            first = atomic_add(&self.claimed, self.batch)
            if first >= self.stop:
                return
            last = min(first + self.batch, self.stop)
            flags = 0
            for index in range(first, last):
                flags |= self.task(self.context, index, scratch)
            atomic_or(&self.flags, flags)
            atomic_add(&self.finished, last - first)


def serve(jobs):
    cdef Job job
    cdef char* memory
    while (job := jobs.get()) is not None:
        with nogil:
            memory = <char*>malloc(job.scratch_bytes + ALIGNMENT)
            if memory != NULL:
                job.work(aligned(memory))
            free(memory)
    jobs.put(None)  # for the next worker, even one that has yet to start


cdef class Crew:
    """Workers and their queue.

    A fork in another thread may dismiss them at any moment. Whoever still invites them then does the job alone.
    """

    cdef list workers
    cdef object jobs

    def __init__(self):
        import queue

        self.workers, self.jobs = [], queue.SimpleQueue()

    cdef void invite(self, Job job, Py_ssize_t helpers) except *:
        if len(self.workers) < helpers:
            import threading

            try:
                while len(self.workers) < helpers:
                    worker = threading.Thread(target=serve, args=(self.jobs,), name="symutp", daemon=True)
                    worker.start()
                    self.workers.append(worker)
            except RuntimeError:  # No more threads are to be had; the caller does the work.
                helpers = len(self.workers)
        for _ in range(helpers):
            self.jobs.put(job)


# At most one crew, in a dictionary because each of its methods is one step for all threads.
cdef dict hired = {}


cdef void invite(Job job, Py_ssize_t helpers) except *:
    cdef Crew crew
    if helpers:
        crew = hired.get("crew") or hired.setdefault("crew", Crew())
        crew.invite(job, helpers)


def stop_workers():
    """Let the workers finish. Others start when needed."""
    cdef Crew crew = hired.pop("crew", None)
    if crew is not None:
        crew.jobs.put(None)
        for worker in crew.workers:
            worker.join()


# Another thread may start workers between the first of these and the fork. The child has none of them.
os.register_at_fork(before=stop_workers, after_in_child=hired.clear)


cdef int run_shared(
    Task task, void* context, Py_ssize_t count, double cost, size_t scratch_bytes, char* scratch, bint alone
) except -1:
    cdef Py_ssize_t threads = 1, start = 0, span
    cdef int flags = 0
    cdef Job job
    if not alone and count * cost >= 2 * WORK_PER_THREAD:
        threads = min(<Py_ssize_t>settings.thread_count(), count, <Py_ssize_t>(count * cost / WORK_PER_THREAD))
    span = threads * max(1, <Py_ssize_t>(WORK_BETWEEN_SIGNALS / cost))
    while start < count:
        job = Job.__new__(Job)
        job.task, job.context, job.scratch_bytes = task, context, scratch_bytes
        job.claimed = job.finished = start
        job.stop = start = min(start + span, count)
        job.batch = max(1, <Py_ssize_t>(WORK_PER_CLAIM / cost))
        try:
            invite(job, threads - 1)
        finally:  # A worker that has the job reads `context`, so we may not leave before it is done.
            with nogil:
                job.work(scratch)
                while atomic_read(&job.finished) < job.stop:
                    sched_yield()
        flags |= job.flags
        PyErr_CheckSignals()
    return flags


cdef int run(Task task, void* context, Py_ssize_t count, double cost, size_t scratch_bytes, bint alone) except -1:
    cdef char[STACK_SCRATCH + ALIGNMENT] stack
    cdef char* memory = stack
    cdef Py_ssize_t index
    cdef int flags = 0
    if scratch_bytes > STACK_SCRATCH:
        memory = <char*>malloc(scratch_bytes + ALIGNMENT)
        if memory == NULL:
            raise MemoryError(f"no room for {scratch_bytes} bytes of scratch")
    try:
        if count * cost >= RELEASE_GIL_FROM:
            return run_shared(task, context, count, cost, scratch_bytes, aligned(memory), alone)
        for index in range(count):
            flags |= task(context, index, aligned(memory))
        return flags
    finally:
        if scratch_bytes > STACK_SCRATCH:
            free(memory)


cdef int run_items(Task task, void* context, Py_ssize_t count, double cost, size_t scratch_bytes) except -1:
    return run(task, context, count, cost, scratch_bytes, False)


cdef int run_items_alone(Task task, void* context, Py_ssize_t count, double cost, size_t scratch_bytes) except -1:
    return run(task, context, count, cost, scratch_bytes, True)
