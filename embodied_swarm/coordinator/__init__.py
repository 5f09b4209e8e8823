"""The coordinator: step order, who is alive, start, pause and stop, and traffic."""
