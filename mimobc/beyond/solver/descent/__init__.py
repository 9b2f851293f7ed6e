"""The solver for total power alone. Read `balance`, `steps`, and then `direct`."""
