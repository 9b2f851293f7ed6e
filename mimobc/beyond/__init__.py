"""What goes beyond the paper. `api` is the way in, and the folders follow a call."""

VERSION = "0.3.0"  # here, so that a clone knows it without being installed
