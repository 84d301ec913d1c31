"""Stage 4: print a plan. The `machine` runs its steps, and each group as a `cython` kernel or from a `tape`."""
