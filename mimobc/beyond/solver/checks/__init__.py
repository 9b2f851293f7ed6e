"""What can be said of a request or a design: whether it holds, and its prices."""
