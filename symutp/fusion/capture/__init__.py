"""Stage 1: from a call with nested arguments to a traced program with guards."""
