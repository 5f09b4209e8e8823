"""The floor: obstacles, maps, clearance and shortest routes."""
