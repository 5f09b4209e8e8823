"""Desai's studies. Each module's `draw(out)` saves pictures and returns its figures."""
