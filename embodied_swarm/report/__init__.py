"""What a run leaves behind: the summary, the trajectory and the replay page."""
