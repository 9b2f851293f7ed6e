"""The paper in plain NumPy, with its misprints corrected.

J. P. González-Coma, M. Joham, P. M. Castro and L. Castedo, "QoS Constrained Power
Minimization in the Multiple Stream MIMO Broadcast Channel", arXiv:1604.05055.

The folder needs only NumPy, so you can copy it out. Then begin with `import paper`:

>>> from mimobc import paper
>>> H = paper.draw_channels(seed=0, samples=100)
>>> result = paper.algorithm_1(H, rates=[8.5, 7.5], streams=4)
>>> print(result.power[-1].round(1), paper.average_rates(H, result.precoders).round(1))
5.8 [9.3 7.9]

Read the files in this order::

    model         section 2   rates, MMSE receivers and their errors: (2) to (8)
    bound         section 3   decorrelation and Jensen's bound: (9), (10)
    duality       section 4   the dual MAC, and the inner problem: (13) to (16)
    gradient                  the Jacobian and the gradient: (18) to (22)
    projection                (23)
    dummies                   dummy filters
    search                    for a first solution, and for a step that saves power
    algorithm                 Algorithm 1
    result                    what a run gives, and whether it has failed
    restart                   our addition: out of a minimum with too few streams
    feasibility               (24), (25)
    scenario      section 5   its settings, the channel model (26), and fresh samples
    minimum       section 6   a test for a local minimum

All files use these arguments:

- H[k] is user k's (M samples, rx, N tx) channel, for y = Hx + n with white noise of
  unit variance. It is the paper's Hᴴ. `whiten` deals with other noise.
- P[k] is user k's (N, d_k) precoder. d is the number of streams of all users.
- split holds the stream targets ϱ in bit, (d,), user after user.
- mu, Theta, g and xi are the dual MAC: the moments μ, (d, N), and Θ, (d, N, N); the
  receivers g̃ at unit norm, (d, N); and the powers ξ, (d,).

A function checks its arguments only if it names a ValueError. In the others, wrong
shapes or a singular matrix give NumPy's own errors. None gives a warning of its own.
"""

from .model import average_rates, error_covariance, mmse_receiver, sample_rates
from .model import mse, per_user, total_power, whiten
from .bound import average_mmse, decorrelate, rate_bounds
from .duality import dual_mac, mac_mmse, mac_moments
from .duality import duality_step, solve_inner, solve_mac
from .gradient import jacobian, power_gradient
from .projection import project
from .dummies import with_dummies
from .search import first_solution, random_start
from .result import Result, Step
from .algorithm import algorithm_1, iterations
from .feasibility import mmse_matrix, passes_sum_mmse_test
from .scenario import draw_channels, fresh_channels
from .minimum import minimality

__all__ = [
    "Result", "Step", "algorithm_1", "average_mmse", "average_rates", "decorrelate",
    "draw_channels", "dual_mac", "duality_step", "error_covariance", "first_solution",
    "fresh_channels", "iterations", "jacobian", "mac_mmse", "mac_moments", "minimality",
    "mmse_matrix", "mmse_receiver", "mse", "passes_sum_mmse_test", "per_user",
    "power_gradient", "project", "random_start", "rate_bounds", "sample_rates",
    "solve_inner", "solve_mac", "total_power", "whiten", "with_dummies",
]  # fmt: skip
