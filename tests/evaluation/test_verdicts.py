import pytest

from nengo_binloc.evaluation.verdicts import Check, Control, Finding, verdict


def checks(figures, control=None):
    """Figures that must be 80 or more, and a control that must be 30 or less."""
    found = [Check.of(Finding("score", ours, 80, "%"), 80, None) for ours in figures]
    if control:
        controlled = Finding("score", 90, 80, "%", controls=(Control("cut", *control),))
        found.append(Check.of(controlled, None, 30, "cut"))
    return found


@pytest.mark.parametrize(
    ("figures", "control", "expected"),
    [
        ([80, 95], [30], "reproduced"),
        ([79.9, 95], [30], "partly"),
        ([95, None], None, "partly"),
        ([95], [None], "partly"),
        ([79.9, 10], [30], "not reproduced"),
        ([95, 95], [30.1], "not reproduced"),
        ([None], [30], "not run"),
    ],
)
def test_a_claim_needs_its_figures_and_falls_with_its_control(figures, control, expected):
    assert verdict(checks(figures, control)) == expected


def sampled(ours, interval, low=80, high=None):
    return Check.of(Finding("score", ours, 80, "%", interval=interval), low, high)


@pytest.mark.parametrize(
    ("found", "expected"),
    [
        ([sampled(85, (80, 90))], "reproduced"),
        ([sampled(85, (79, 90))], "undecided"),
        ([sampled(75, (70, 80))], "undecided"),
        ([sampled(75, (70, 79))], "not reproduced"),
        ([sampled(80, (60, 99), 75, 85)], "undecided"),
        ([sampled(95, (90, 99), 75, 85)], "not reproduced"),
        ([sampled(85, (79, 90)), sampled(95, (90, 99))], "undecided"),
        ([sampled(85, (79, 90)), sampled(95, (90, 99)), sampled(10, (5, 15))], "partly"),
    ],
)
def test_an_interval_that_spans_its_tolerance_undecides_a_verdict_that_hangs_on_it(found, expected):
    assert verdict(found) == expected


def test_a_control_is_held_to_its_own_interval():
    control = Control("cut", 25, 10, (10, 40))
    finding = Finding("score", 90, 80, "%", controls=(control,), interval=(85, 95))
    assert verdict([Check.of(finding, 80, None), Check.of(finding, None, 30, "cut")]) == "undecided"


def test_a_control_that_was_never_recorded_is_an_error():
    with pytest.raises(KeyError, match="cut"):
        Check.of(Finding("score", 90, 80, "%"), None, 30, "cut")
