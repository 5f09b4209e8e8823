"""What `init` writes for each kind of step, on a given floor."""
