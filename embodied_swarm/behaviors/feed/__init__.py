"""The `feed` step: a tanker meets each worker in turn (Litus, chapter 5)."""
