import numpy as np
import pytest
from oracles import gaussian, rates_by_definition

import mimobc
from mimobc.beyond.studies.floor import floor_db, joint_receiver


@pytest.mark.parametrize("error_variance", [1, 0.3])
def test_each_user_keeps_its_own_distribution(error_variance):
    """Sato's argument needs no more than this."""
    model = {"users": 3, "rx": 2, "tx": 4, "error_variance": error_variance}
    joint = joint_receiver(2, **model)
    channels = mimobc.paper_channels(2, samples=len(joint), **model)
    for k, own in enumerate(channels):
        precoder = [gaussian(k, 4, 3)]
        assert rates_by_definition([joint[:, [k, 3]]], precoder) == pytest.approx(
            rates_by_definition([own], precoder), abs=0.02
        )


@pytest.mark.parametrize(("seed", "expected"), [(0, 4.49), (2, 5.56)])
def test_listed_floors(seed, expected):
    joint = joint_receiver(seed, samples=8000)
    assert floor_db(joint, np.array([8.5, 7.5])) == pytest.approx(expected, abs=0.02)
