"""The `sort` step: a line of robots puts itself in order (Litus, chapter 6)."""
