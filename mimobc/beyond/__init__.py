"""What goes beyond the paper. `api` is the way in, and the folders follow a call."""
