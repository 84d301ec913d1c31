"""The spellings that AlgoPy programs use, thin over the rest of the library."""
