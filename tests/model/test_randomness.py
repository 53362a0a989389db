from itertools import islice

import numpy as np
import pytest
from scipy import stats

from gridfall.model.randomness import stream_key, uniforms, year_key


def test_the_stream_is_splitmix64():
    # The reference implementation's first outputs for seed 0.
    words = [0xE220A8397B1DCDAF, 0x6E789E6AA1B965F4, 0x06C45D188009454F]
    assert list(islice(uniforms(0), 3)) == pytest.approx(
        [word / 2**64 for word in words], abs=1e-15
    )


def test_streams_of_neighbouring_years_and_components_are_uniform_and_unrelated():
    draws = np.array(
        [
            [list(islice(uniforms(year_key(1, year) ^ stream_key(name, "x")), 20)) for name in "12"]
            for year in range(1, 501)
        ]
    )
    assert stats.kstest(draws.ravel(), "uniform").pvalue > 0.001
    pairs = (draws[1:], draws[:-1]), (draws[:, 0], draws[:, 1]), (draws[..., 16:], draws[..., :4])
    for one, other in pairs:
        assert stats.pearsonr(one.ravel(), other.ravel()).pvalue > 0.001
