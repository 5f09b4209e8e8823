"""One module for each kind of step: its settings, its director and its controllers."""
