"""One solver for common streams and power limits. Read `task`, then `sqp`."""
