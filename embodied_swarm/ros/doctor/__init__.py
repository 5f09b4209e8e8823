"""Looks at the live graph, and says what is missing or wrong. It publishes nothing."""
