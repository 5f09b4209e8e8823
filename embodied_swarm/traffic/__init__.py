"""Traffic: plans paths for robots that are in each other's way, and leads them along those."""
