"""From a mission file to a frozen, validated `Mission`."""
