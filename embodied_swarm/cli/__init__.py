"""The `embodied-swarm` command: a module for each subcommand, or for a few small ones."""
