"""What a behaviour implements: a step and its director, and a task and its controller."""
