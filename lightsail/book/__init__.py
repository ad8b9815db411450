"""What the chapters use to derive, check and show their results. No physics imports it."""
