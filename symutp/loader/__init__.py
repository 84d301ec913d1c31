"""Compiles generated source, caches the binaries, and loads them."""
