"""What the algorithms share: the goal, starts, L-BFGS and stop reasons."""
