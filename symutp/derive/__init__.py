"""The second stage: SymPy turns records into recurrences and pullbacks."""
