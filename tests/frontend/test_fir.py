import numpy as np

from nengo_binloc.frontend.fir import FirBank


def test_streamed_filtering_is_convolution():
    rng = np.random.default_rng(0)
    responses, x = rng.standard_normal((2, 3, 50)), rng.standard_normal((700, 2))
    bank = FirBank(responses)
    out = np.concatenate([bank.process(part) for part in np.split(x, [1, 20, 333])])
    expected = [np.convolve(x[:, i], h)[:700] for i in range(2) for h in responses[i]]
    np.testing.assert_allclose(out.T, expected, atol=1e-4)
    assert np.array_equal(out, FirBank(responses).process(x))
