"""The `rendezvous` step: a team gathers on the least energy (Litus, chapter 4)."""
