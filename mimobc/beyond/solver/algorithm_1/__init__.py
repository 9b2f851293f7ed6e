"""The paper's Algorithm 1, tuned. Read `mimobc.paper` first, and then `outer`."""
