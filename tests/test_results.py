import pytest

from tests.report.samples import check, estimate

REACH = {"from_site": "B", "to_site": "C"}


@pytest.mark.parametrize(
    ("doubt", "figure", "expected"),
    [
        ({}, REACH, True),
        ({"to_site": "B"}, REACH, True),
        ({"to_site": "C"}, REACH, True),
        ({"to_site": "A"}, REACH, False),
        ({"from_site": "A", "to_site": "B"}, REACH, False),
        ({"method": "moments"}, REACH, False),
        ({"quantity": "velocity"}, REACH, False),
        ({"experiment": "one"}, {"experiment": "two"}, False),
        (REACH, {"to_site": "C"}, False),
        (REACH, {"to_site": "B", "method": "dilution", "quantity": "discharge"}, True),
        ({"code": "not-identifiable", "to_site": "C"}, REACH, False),
    ],
)
def test_which_figures_a_check_bears_on(doubt, figure, expected):
    assert check(**doubt).bears_on(estimate(**figure)) is expected
