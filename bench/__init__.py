"""The benchmark harness; docs/benchmarks.md describes it and holds its results."""
