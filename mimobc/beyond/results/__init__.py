"""What a call returns, and the tables that show it."""
