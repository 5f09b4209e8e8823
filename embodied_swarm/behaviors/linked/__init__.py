"""`flock` and `relay`: moving while the team stays linked."""
