"""Optimal trajectories for platforms among walls. These need CasADi."""
