"""The `reshape` step: a team takes a set of places, no matter who takes which."""
