"""Right of way: finds the deadlocks that avoidance does not settle, and resolves them."""
