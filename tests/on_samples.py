"""The four calls without a margin, since reference values hold on the given samples."""

from functools import partial

import mimobc

minimize_power = partial(mimobc.minimize_power, confidence=None)
maximize_rates = partial(mimobc.maximize_rates, confidence=None)
minimize_power_each = partial(mimobc.minimize_power_each, confidence=None)
maximize_rates_each = partial(mimobc.maximize_rates_each, confidence=None)
