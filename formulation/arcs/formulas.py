"""Where each of the paper's formulas (10)–(26) is in the code."""

from typing import Literal, NamedTuple

from instances.errors import InputError


class Formula(NamedTuple):
    """`components` are the model's, or for an arc filter, methods of `Network` or `Transfers`."""

    kind: Literal["constraint", "variable bound", "arc filter"]
    components: tuple[str, ...]
    meaning: str
    extensions: tuple[str, ...] = ()  # the families that say the same for real fleets

    @property
    def families(self) -> tuple[str, ...]:
        """Of constraints."""
        return self.components + self.extensions if self.kind == "constraint" else ()


FORMULAS = {
    10: Formula("constraint", ("served_once",), "each SEV is served once", ("served_or_skipped",)),
    11: Formula("constraint", ("flow_balance",), "an MCV leaves each node it enters"),
    12: Formula("variable bound", ("start",), "visits start within their windows"),
    13: Formula("constraint", ("copy_used_once",), "a copy is visited at most once"),
    14: Formula("arc filter", ("within_range",), "a transfer is within the SEV's range"),
    15: Formula("arc filter", ("in_time",), "a transfer fits the hours and the horizon"),
    16: Formula("constraint", ("stranded_is_mobile",), "a stranded SEV gets an MCV"),
    17: Formula("constraint", ("level_covers_need", "level_after_sev"), "the level at an SEV"),
    18: Formula(
        "constraint", ("level_after_depot", "level_after_recharge"), "the level after loading"
    ),
    19: Formula("constraint", ("load_fits", "recharge_fits"), "the battery holds at most Q"),
    20: Formula(
        "constraint",
        ("time_after_depot",),
        "the time after the depot",
        ("time_after_shift_starts",),
    ),
    21: Formula("constraint", ("time_after_sev",), "the time after an SEV", ("time_after_group",)),
    22: Formula("constraint", ("time_after_recharge",), "the time after a recharge"),
    23: Formula("arc filter", ("may_overlap",), "parallel charging needs one spot"),
    24: Formula(
        "constraint",
        ("overlap_is_counted", "overlap_needs_arc"),
        "an overlap is marked",
        ("overlap_with_group",),
    ),
    25: Formula("constraint", ("group_grows",), "places in a group count up"),
    26: Formula("constraint", ("group_limit",), "a group has at most H members"),
}

# Each formula as the model has it, in lines of LaTeX. docs/formulation.md has the symbols.
LATEX = {
    10: (r"u_k + \sum_f x^s_{kf} = 1",),
    11: (r"\sum_j x_{ji} = \sum_j x_{ij}",),
    12: (r"e_i \le \tau_i \le l_i",),
    13: (r"\sum_j x_{ij} \le 1",),
    14: (r"x^s_{kf} \text{ exists only if } h d_{kf} \le p_k",),
    15: (
        r"x^s_{kf} \text{ exists only if } b = \max(e_k + t_{kf}, e_f) \le l_f",
        r"\text{and } b + \text{charging} + \text{the drive back} \le T",
    ),
    16: (r"u_k = 1 \text{ if } k \text{ has no transfer}",),
    17: (r"y_k \ge q_k u_k", r"y_j \le y_i - (q_i + h d_{ij}) x_{ij} + Q (1 - x_{ij})"),
    18: (
        r"y_j \le L_j - h d_{0j} x_{0j} + Q (1 - x_{0j})",
        r"y_j \le y_i + r_i - h d_{ij} x_{ij} + Q (1 - x_{ij})",
    ),
    19: (r"L_j \le Q x_{0j}", r"y_i + r_i \le Q \sum_j x_{ij}"),
    20: (r"\tau_j \ge t_{0j} x_{0j}",),
    21: (r"\tau_j \ge \tau_i + (\alpha s_{ij} + t_{ij}) x_{ij} - M_{ij} (1 - x_{ij})",),
    22: (r"\tau_j \ge \tau_i + g r_i + t_{ij} x_{ij} - (M_{ij} + g Q) (1 - x_{ij})",),
    23: (r"s_{ij} = 0 \text{, and } R_{ij} \text{ exists, only if } d_{ij} = d_{ji} = 0",),
    24: (
        r"\tau_j \ge \tau_i + \alpha (x_{ij} - R_{ij}) - M_{ij} (1 - x_{ij})",
        r"R_{ij} \le x_{ij}",
    ),
    25: (r"\Phi_j \ge \Phi_i + 1 - H (1 - R_{ij})",),
    26: (r"\Phi_k \le H",),
}


def formula(number: int) -> Formula:
    if number not in FORMULAS:
        raise InputError(f"there is no constraint ({number}); the paper's are (10) to (26)")
    return FORMULAS[number]
