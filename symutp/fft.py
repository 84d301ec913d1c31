"""AlgoPy's names for NumPy's transforms, which take differentiated values as they are."""

from numpy.fft import fft, ifft

__all__ = ["fft", "ifft"]
