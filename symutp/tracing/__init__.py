"""Record array programs as graphs, replay them on other values, and sweep them in reverse."""

from symutp.tracing.graph import BranchError, Node, Program
from symutp.tracing.replay import replay
from symutp.tracing.reverse import pull_back, trace_for_pullback
from symutp.tracing.traced import Traced, trace

__all__ = ["BranchError", "Node", "Program", "Traced", "pull_back", "replay", "trace", "trace_for_pullback"]
