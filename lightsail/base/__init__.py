"""What every other part uses: errors, limits, checks on input, and tables to print."""
