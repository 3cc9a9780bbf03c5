import numpy as np
import pytest

from skseis.datasets import make_cube, make_gather, make_section

MAKERS = [(make_gather, (20, 250)), (make_section, (20, 250)), (make_cube, (3, 5, 250))]


@pytest.mark.parametrize(("make", "shape"), MAKERS)
def test_synthetics_are_seeded_and_peak_at_one(make, shape):
    data = make(shape, random_state=1)
    assert (data.shape, data.dtype, np.abs(data).max()) == (shape, np.float32, 1)
    np.testing.assert_array_equal(data, make(shape, random_state=1))
    assert not np.allclose(data, make(shape, random_state=2))


@pytest.mark.parametrize(("make", "shape"), MAKERS)
def test_one_event_peaks_at_the_given_frequency(make, shape):
    trace = make(shape, dt=0.002, frequency=40, n_events=1, random_state=0).reshape(-1, 250)[0]
    assert np.fft.rfftfreq(250, 0.002)[np.abs(np.fft.rfft(trace)).argmax()] == pytest.approx(40)


def test_the_events_of_a_gather_are_hyperbolas():
    gather = make_gather((100, 2000), dt=0.001, n_events=1, random_state=0)
    times, offsets = 0.001 * np.abs(gather).argmax(axis=1), 10.0 * np.arange(100)
    slowness_squared, apex_squared = np.polyfit(offsets**2, times**2, 1)
    np.testing.assert_allclose(
        np.sqrt(apex_squared + slowness_squared * offsets**2), times, atol=1e-3
    )
    assert 1500 < slowness_squared**-0.5 < 4000


@pytest.mark.parametrize("make", [make_gather, make_section, make_cube])
@pytest.mark.parametrize(
    "arguments", [{"shape": (4, 4, 4, 4)}, {"dt": 0}, {"frequency": 125}, {"n_events": 0}]
)
def test_bad_arguments(make, arguments):
    with pytest.raises(ValueError, match=f"{next(iter(arguments))}="):
        make(**arguments)
