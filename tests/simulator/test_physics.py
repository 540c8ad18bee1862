import statistics

import numpy as np
import pytest

from fieldlog_simulator import Fluorometer, Stream
from fieldlog_simulator.faults import misheard


@pytest.mark.parametrize(("ratio", "rate"), [(0, 0), (0.2, 0.01)])
def test_the_stream_has_the_moments_that_theory_gives(ratio, rate):
    """From the Laplace transform, with s replaced by s (1 + ratio / (1 + s / rate))."""
    stream, x, v, k = Stream(0.1, 0.2, 0.5, 0.03, ratio, rate), 200, 0.2, 0.5
    time_s = np.arange(0, 4400, 100.0)
    excess = np.array([stream.concentration_ug_l(1e-4, x, t) - 0.03 for t in time_s])
    mean_s = np.average(time_s, weights=excess)
    moving_s, moving_variance = x / v + 2 * k / v**2, 2 * k * x / v**3 + 8 * k**2 / v**4
    variance = moving_variance * (1 + ratio) ** 2 + (2 * ratio * moving_s / rate if rate else 0)
    assert 1e-4 * 1e6 / (excess.sum() * 100) == pytest.approx(0.1, rel=1e-3)
    assert mean_s == pytest.approx(moving_s * (1 + ratio), rel=1e-3)
    assert np.average((time_s - mean_s) ** 2, weights=excess) == pytest.approx(variance, rel=1e-3)


def trace(clock, meter, seconds):
    return [clock.advance(1) or meter.read() for _ in range(seconds)]


def test_changing_a_sample_disturbs_the_needle_which_then_settles(clock):
    meter = Fluorometer(clock.now_s)
    meter.put_in(1.02, handling_s=6)
    assert meter.changing
    assert statistics.stdev(trace(clock, meter, 6)) > 0.5
    assert not meter.changing
    first, *_, last = trace(clock, meter, 10)
    assert abs(first - 2) > 0.3
    assert last == pytest.approx(2, abs=0.03)


def test_sensitive_ranges_read_higher_and_noisier_until_the_needle_is_pinned(clock):
    meter = Fluorometer(clock.now_s)
    meter.follow(lambda _: 0.1)
    low = trace(clock, meter, 300)[20:]
    meter.set_range("x31.6")
    high = trace(clock, meter, 300)[20:]
    assert statistics.mean(high) / statistics.mean(low) == pytest.approx(31.6, rel=0.01)
    assert statistics.stdev(high) > 4 * statistics.stdev(low)
    meter.follow(lambda _: 1.0)
    assert set(trace(clock, meter, 20)[5:]) == {10.6}


def test_the_lamp_takes_an_hour_and_a_sample_fades_as_it_warms(clock):
    meter = Fluorometer(clock.now_s, switched_on_s=clock.now_s())
    meter.put_in(2.55)
    cold = meter.true_value()
    clock.advance(3600)
    meter.put_in(2.55)
    fresh = meter.true_value()
    assert cold < 0.9 * fresh
    assert fresh == pytest.approx(5, rel=0.002)
    clock.advance(120)
    assert meter.true_value() / fresh == pytest.approx(1 - 0.026 * (meter.temperature_c - 20), 1e-3)
    assert meter.temperature_c > 20.5


def test_only_the_wrong_baud_rate_garbles():
    assert misheard(b"4.012\r\n", 1) == b"4.012\r\n"
    assert not misheard(b"4.012\r\n", 2).isascii()
