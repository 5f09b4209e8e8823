"""Scenes, oracles and rigs, which the tests and the benchmarks share."""
