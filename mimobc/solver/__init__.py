"""The tuned solvers. `minimize` is the way in; docs/method.md explains them."""
