"""The solver for common streams and power limits. Read `constraints`, then `steps`."""
