import pytest
from hypothesis import given
from hypothesis import strategies as st

from fieldlog_drivers import (
    DriverConfig,
    DriverError,
    instrument_names,
    load_instrument,
    parse_instrument,
)
from fieldlog_drivers.config import load_config, parse_config

PLAIN = 'name = "Mine"\nunit = "V"\nfull_scale = 2\n'


def test_the_shipped_instruments_have_their_ranges():
    found = {n: [r.multiplier for r in load_instrument(n).ranges] for n in instrument_names()}
    assert found == {
        "turner-10": [1, 3.16, 10, 31.6],
        "turner-10-both-knobs": [1, 3.16, 10, 31.6, 100, 316, 1000, 3160],
        "turner-10-au": [1, 10, 100],
        "cyclops-7": [1, 10, 100],
    }


def test_a_range_is_found_however_it_is_typed():
    meter = load_instrument("turner-10")
    assert (meter.range("ms").label, meter.range("×31.6").label) == ("MS", "x31.6")
    with pytest.raises(DriverError, match="Choose from: MS"):
        meter.range("x5")


def test_ranges_are_put_in_order_and_blanks_follow_a_new_full_scale():
    ranges = "ranges = [{label='b', multiplier=10, blank=0.4}, {label='a', multiplier=1}]"
    wired = parse_instrument(PLAIN + ranges).with_full_scale(5, "V")
    assert [(r.label, r.blank) for r in wired.ranges] == [("a", 0), ("b", 1)]
    assert wired.is_over_range(5) and not wired.is_over_range(4.99)
    assert parse_instrument(wired.toml) == wired


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_file_is_read_as_notepad_saves_it(tmp_path, encoding):
    (tmp_path / "mine.toml").write_text(PLAIN.replace('"V"', '"µg/L"'), encoding=encoding)
    assert load_instrument(tmp_path / "mine.toml").unit == "µg/L"


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("name = ", "not valid TOML"),
        (PLAIN.replace("full_scale", "fullscale"), "Did you mean full_scale"),
        (PLAIN.replace("2", "nan"), "Set full_scale to a number"),
        (PLAIN.replace("2", '"2 V"'), "without quotes"),
        (PLAIN + "temperature_coefficient_per_c = -2.6", "from -0.2 to 0.2"),
        (PLAIN + "ranges = []", "a list like"),
        (PLAIN + "ranges = [{label='a', multiplier=0}]", "range 1"),
        (PLAIN + "ranges = [{label='a', multiplier=1}, {label='A', multiplier=2}]", "one label"),
    ],
)
def test_a_mistake_is_named(text, said):
    with pytest.raises(DriverError, match=said):
        parse_instrument(text)


def test_what_is_not_there_is_named(tmp_path):
    with pytest.raises(DriverError, match="one of: cyclops-7"):
        load_instrument("turner10")
    with pytest.raises(DriverError, match="Cannot read"):
        load_config(tmp_path / "none.toml")
    with pytest.raises(DriverError, match='one of "none", "even", "odd"'):
        parse_config("parity = 'E'")


TEXT = st.text("a µ{}'\"\\\n\t\0\x7f=#🜄", min_size=1)


@given(TEXT, st.dictionaries(TEXT, TEXT))
def test_settings_survive_being_written(pattern, ranges):
    config = DriverConfig(baud=4800, parity="even", pattern=pattern, ranges=ranges, interval_s=2.5)
    assert parse_config(config.toml) == config
