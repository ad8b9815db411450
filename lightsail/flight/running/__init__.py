"""Running and recording a flight: from the options of `fly` to its result."""
