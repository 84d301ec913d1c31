"""Speed beside AlgoPy, JAX and autograd. `make bench` runs all sections; `python -m benchmarks NAME` runs one."""
