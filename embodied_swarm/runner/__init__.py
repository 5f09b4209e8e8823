"""Runs missions in the built-in simulator: one at a time, or a sweep of many."""
