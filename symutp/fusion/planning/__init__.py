"""Stage 3: from a graph to a plan, which has its steps in order and a place for every buffer."""
