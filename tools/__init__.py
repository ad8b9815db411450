"""What `make` runs to set up an environment."""
