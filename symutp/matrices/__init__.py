"""Linear algebra: operations on the derived kernels, and the functions of `symutp.linalg` that are built from them."""
