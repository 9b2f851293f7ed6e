"""The proven optimum for known channels. Read `optimum`, and then `proofs`."""
