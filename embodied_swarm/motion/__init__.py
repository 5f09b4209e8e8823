"""What behaviours use to move robots, once each: margins, the obstacle layer, paths and more."""
