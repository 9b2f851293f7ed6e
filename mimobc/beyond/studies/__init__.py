"""Many designs side by side: the comparison with rivals, and the sweeps."""
