"""The `carry` step: two robots hold a load between them (Desai, chapter 5)."""
