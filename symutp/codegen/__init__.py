"""The third stage: printers and Jinja templates turn derivations into Cython and Python."""
