"""The `service` step: tankers keep patrolling workers charged."""
