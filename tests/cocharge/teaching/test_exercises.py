"""Right answers pass, in whatever form, and each usual mistake gets a true counterexample."""

from functools import cache

import pyomo.environ as pyo
import pytest

from cocharge import Exercise, InputError, build_model, check, load
from tests.support import tiered

exercise = cache(Exercise)


def rows(make):
    """An answer from a function that lists its inequalities."""

    def answer(m, data):
        m.mine = pyo.ConstraintList()
        for row in make(m, data):
            m.mine.add(row)

    return answer


def out(m, data, i):
    return sum(m.drive[i, j] for j in data.successors[i])


def into(m, data, j):
    return sum(m.drive[i, j] for i in data.predecessors[j])


def served(m, data):
    return {k: m.mobile[k] + sum(m.transfer[k, f] for f in data.stations[k]) for k in m.sevs}


def flow(m, data, sense):
    return [sense(into(m, data, i), out(m, data, i)) for i in m.sevs | m.copies]


def windows(m, data, closing):
    opening = [m.start[i] >= data.e[i] for i in m.sevs | m.copies]
    return opening + [m.start[i] <= data.l[i] for i in closing]


def transfer_times(m, data, closes=True):
    for k, f in m.transfers:
        start = max(data.e[k] + data.t[k, f], data.e[f])
        done = start + data.transfer_charge_min + data.t[f, k]
        if closes and (start > data.l[f] or done > data.T):
            yield m.transfer[k, f] == 0


def level_at_sev(m, data, big=300, drive=1, need=1):
    yield from (m.level[k] >= data.q[k] * m.mobile[k] for k in m.sevs)
    for i, j in m.arcs_from_sevs:
        used = need * data.q[i] + drive * data.h * data.d[i, j]
        yield m.level[j] <= m.level[i] - used + big * (1 - m.drive[i, j])


def level_after_loading(m, data, gain=1, drive=1):
    for j in m.first_stops:
        x, used = m.drive[data.depart, j], drive * data.h * data.d[data.depart, j]
        yield m.level[j] <= m.load_kwh[j] - used + 200 * (1 - x)
    for i, j in m.arcs_from_copies:
        left = m.level[i] + gain * m.recharge_kwh[i] - data.h * data.d[i, j]
        yield m.level[j] <= left + 400 * (1 - m.drive[i, j])


def battery(m, data, most=1.0, level=1):
    yield from (m.load_kwh[j] <= most * data.Q for j in m.first_stops)
    yield from (level * m.level[i] + m.recharge_kwh[i] <= data.Q for i in m.copies)


def after_depot(m, data, share=1.0):
    for j in m.first_stops:
        x = m.drive[data.depart, j]
        yield (
            m.start[data.depart] + share * data.t[data.depart, j] * x - 240 * (1 - x) <= m.start[j]
        )


def after_sev(m, data, big=400, service=lambda data, i, j: data.alpha * data.s[i, j], sign=1):
    for i, j in m.arcs_from_sevs:
        busy = service(data, i, j) + data.t[i, j]
        yield m.start[j] >= m.start[i] + busy - sign * big * (1 - m.drive[i, j])


def after_recharge(m, data, big=400, rate=1):
    for i, j in m.arcs_from_copies:
        busy = rate * data.g * m.recharge_kwh[i] + data.t[i, j]
        yield m.start[j] >= m.start[i] + busy - big * (1 - m.drive[i, j])


def overlap(m, data, share=1.0, big=300):
    for i, j in m.parallel_arcs:
        free = big * (1 - m.drive[i, j] + m.parallel[i, j])
        yield m.start[j] >= m.start[i] + share * data.alpha - free


def group(m, data, step=1, big=10):
    for i, j in m.parallel_arcs:
        yield m.place[j] >= m.place[i] + step - big * (1 - m.parallel[i, j])


def with_(make, **changes):
    return lambda m, data: make(m, data, **changes)


# None is written as the model's own rows are, so that marking has to search.
RIGHT = {
    26: lambda m, data: [m.place[k] <= 1 + (data.H - 1) * m.mobile[k] for k in m.sevs],
    10: lambda m, data: [2 * total == 2 for total in served(m, data).values()],
    11: with_(flow, sense=lambda a, b: 2 * a == 2 * b),
    12: lambda m, data: windows(m, data, m.copies),
    13: lambda m, data: [into(m, data, i) <= 1 for i in m.copies],
    14: lambda m, data: [
        data.p[k] - data.h_sev * data.d[k, f] * m.transfer[k, f] + 0.1 * (1 - m.transfer[k, f]) >= 0
        for k, f in m.transfers
    ],
    15: transfer_times,
    16: lambda m, data: [],
    17: level_at_sev,
    18: level_after_loading,
    19: battery,
    20: after_depot,
    21: after_sev,
    22: after_recharge,
    24: overlap,
    25: group,
}


def printed_11(m, data):
    """It swaps 0 and N, so the arcs from the depot and back to it are in neither sum."""
    for i in m.sevs | m.copies:
        entering = sum(m.drive[j, i] for j in data.predecessors[i] if j != data.depart)
        yield entering == sum(m.drive[i, j] for j in data.successors[i] if j != data.end)


def printed_15(m, data):
    """It orders two times, and has nothing on the station's hours."""
    m.at = pyo.Var(m.transfers, bounds=(0, None))
    for k, f in m.transfers:
        x = m.transfer[k, f]
        yield m.start[k] + data.t[k, f] * x + data.alpha - data.T * (1 - x) <= m.at[k, f]


def printed_16(m, data):
    return [data.p[k] * m.mobile[k] <= data.h_sev * data.d[k, "S"] for k in m.sevs]


def printed_21(m, data):
    """α counts at one spot too, which leaves no parallel charging."""
    return after_sev(m, data, service=lambda data, i, j: data.alpha)


def but_home(make):
    """It forgets the arcs back to the depot."""
    return lambda m, data: [row for row in make(m, data) if ",return]" not in str(row)]


LOOSE = {
    "21 without the service": (21, with_(after_sev, service=lambda *_: 0), "travel-time"),
    "21 but for the way home": (21, but_home(after_sev), "horizon"),
    "17 but for the way home": (17, but_home(level_at_sev), "battery-empty"),
    "19 a little large": (19, with_(battery, most=1.01), "battery-overfull"),
    "10 at most once": (10, lambda m, d: [x <= 1 for x in served(m, d).values()], "unserved"),
    "10 at least once": (10, lambda m, d: [x >= 1 for x in served(m, d).values()], "served-twice"),
    "11 as an inequality": (11, with_(flow, sense=lambda a, b: a <= b), "unserved"),
    "12 without closing": (12, lambda m, data: windows(m, data, ()), "station-hours"),
    "14 empty": (14, lambda m, data: [], "transfer-range"),
    "15 as printed": (15, printed_15, "horizon"),
    "17 without the drive": (17, with_(level_at_sev, drive=0), "battery-empty"),
    "17 with a wrong sign": (17, with_(level_at_sev, need=-1), "battery-empty"),
    "18 without the first drive": (18, with_(level_after_loading, drive=0), "battery-empty"),
    "19 without the level": (19, with_(battery, level=0), "battery-overfull"),
    "20 a little short": (20, with_(after_depot, share=0.99), "travel-time"),
    "22 without the recharge": (22, with_(after_recharge, rate=0), "travel-time"),
    "24 with half the service": (24, with_(overlap, share=0.5), "parallel-limit"),
    "25 without the step": (25, with_(group, step=0), "parallel-limit"),
    "26 one too many": (26, lambda m, d: [m.place[k] <= d.H + 1 for k in m.sevs], "parallel-limit"),
}
TIGHT = {
    "21 with a small big-M": (21, with_(after_sev, big=100)),
    "21 with a big-M that is nearly enough": (21, with_(after_sev, big=215)),
    "21 with a wrong sign": (21, with_(after_sev, sign=-1)),
    "21 as printed": (21, printed_21),
    "11 as printed": (11, printed_11),
    "12 as printed": (12, lambda m, data: windows(m, data, m.sevs | m.copies)),
    "13 exactly once": (13, lambda m, data: [out(m, data, i) == 1 for i in m.copies]),
    "16 as printed": (16, printed_16),
    "17 with a small big-M": (17, with_(level_at_sev, big=120)),
    "18 with a wrong sign": (18, with_(level_after_loading, gain=-1)),
    "19 a little small": (19, with_(battery, most=0.99)),
    "22 with a small big-M": (22, with_(after_recharge, big=150)),
    "24 with a small big-M": (24, with_(overlap, big=100)),
    "25 with a small big-M": (25, with_(group, big=1)),
    "26 one too few": (26, lambda m, data: [m.place[k] <= data.H - 1 for k in m.sevs]),
    "a false cut": (None, lambda m, data: [m.mcvs <= 2]),
}


@pytest.mark.parametrize("number", tiered(RIGHT, quick=1))
def test_right_rows_pass(number):
    marking = exercise(number).mark(rows(RIGHT[number]))
    assert (marking.verdict, marking.passed) == ("no counterexample", True), marking
    assert marking.lp_bound < marking.strengthened_lp_bound < marking.optimum
    assert marking.plain_lp_bound == pytest.approx(269.61, abs=0.01) or number == 19


@pytest.mark.parametrize("mistake", tiered(LOOSE, quick=1))
def test_loose_rows_get_a_plan_that_the_checker_rejects(mistake):
    number, answer, rule = LOOSE[mistake]
    marking = exercise(number).mark(rows(answer))
    assert (marking.verdict, marking.passed) == ("too loose", False), marking
    violations = check(load("classroom"), marking.plan).violations
    assert rule in {violation.rule for violation in violations}
    assert violations[0].message in str(marking)


@pytest.mark.parametrize("mistake", tiered(TIGHT, quick=1))
def test_tight_rows_get_a_valid_plan_and_the_row_that_cuts_it_off(mistake):
    number, answer = TIGHT[mistake]
    marking = exercise(number).mark(rows(answer))
    assert marking.verdict == "too tight", marking
    assert check(load("classroom"), marking.plan).ok
    assert marking.evidence[0].startswith("mine[")


def test_a_valid_cut_raises_the_bound():
    model = exercise(None).model()
    model.someone_drives = pyo.Constraint(expr=model.mcvs >= 1)
    marking = exercise(None).mark(model)
    assert marking.passed
    assert marking.plain_lp_bound + 1 < marking.lp_bound < marking.optimum
    assert f"{marking.lp_bound:.2f}" in marking._repr_html_()
    assert model.mcvs.value is None


@pytest.mark.slow
def test_a_fixed_variable_counts_as_a_row():
    assert exercise(14).mark(lambda m, _: m.transfer["D", "S"].fix(0)).passed
    assert exercise(14).mark(lambda m, _: m.transfer.fix(0)).verdict == "too tight"


def test_a_search_that_is_cut_short_is_no_pass():
    marking = exercise(21).mark(rows(after_sev), time_limit=1e-3)
    assert (marking.verdict, marking.passed) == ("no counterexample", False)
    assert "time ran out" in str(marking)


def test_the_model_does_not_hold_the_answer():
    assert exercise(21).model().find_component("time_after_sev") is None


def test_what_cannot_be_marked_is_refused():
    def product(m, _):
        m.mine = pyo.Constraint(expr=m.start["A"] * m.drive["A", "B"] <= m.start["B"])

    for attempt, words in [
        (lambda: Exercise(23), "no rows"),
        (lambda: Exercise(9), "no constraint"),
        (lambda: Exercise(21, "classroom"), "expected an Instance"),
        (lambda: Exercise(21, load("nanjing-41")), "1 to 15"),
        (lambda: Exercise(21, load("classroom").with_parameters(skip_cost=9)), "skip_cost"),
        (lambda: exercise(21).mark(build_model(load("classroom"))), "not the exercise's"),
        (lambda: exercise(21).mark(None), "expected a model"),
        (lambda: exercise(21).mark(lambda m, _: m.del_component("late")), "late was replaced"),
        (lambda: exercise(21).mark(product), "linear"),
    ]:
        with pytest.raises(InputError, match=words):
            attempt()
