"""Two cooperating mobile manipulators (Desai, chapter 5)."""
