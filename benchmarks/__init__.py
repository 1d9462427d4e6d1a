"""Time simkit beside its peers. Run with `make bench`; docs/benchmarks.md gives the method."""
