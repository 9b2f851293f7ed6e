"""The tuned solvers. `dispatch` chooses among them, and each has a folder.

"Nocedal and Wright" is their book Numerical Optimization, 2nd edition, Springer, 2006.
"""
