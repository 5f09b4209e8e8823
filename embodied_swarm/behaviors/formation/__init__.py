"""The `formation` step: followers keep their places beside a lead robot that drives a route."""
