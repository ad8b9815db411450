"""The equations of motion, and the compiled loop that steps them."""
