"""The figures and helpers of notebooks/beyond/. `mimobc.plots` has their names."""
