"""Fitscape's speed against plain code and peers. Run `make bench`; see docs/benchmarks.md."""
