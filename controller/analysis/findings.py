"""Decides whether a policy has won under one condition, and says so in a sentence."""

from collections.abc import Sequence

from ..plain_text import listed
from .rows import Difference, Finding, Summary, estimate_text

# A policy can buy a short delay by dropping packets. Past this share, its lead does not count.
_EXTRA_DROPS = 0.001


def by_delay(rows: Sequence[Summary]) -> list[Summary]:
    """The rows that have a mean delay, least first."""
    return sorted((row for row in rows if row.mean_delay), key=lambda row: row.mean_delay or 0)


def find(rows: Sequence[Summary], differences: Sequence[Difference], name_gossip: bool) -> Finding:
    """`rows` and `differences` are those of one condition."""
    condition = rows[0].condition
    winner, clause = _lead(by_delay(rows), differences, alone=len(rows) == 1)
    clauses = [clause] if clause else []
    if growing := [row.policy for row in rows if row.verdict == "growing"]:
        clauses.append(f"the backlog keeps growing under {listed(growing)}")
    if silent := [row.policy for row in rows if row.verdict != "growing" and not row.mean_delay]:
        clauses.append(f"no measured packet arrived under {listed(silent)}")
    gossip = f" with {condition.gossip_text}" if name_gossip else ""
    text = f"At load {condition.load:g}{gossip}, {'; '.join(clauses)}."
    return Finding(**condition._asdict(), winner=winner, text=text)


def _lead(
    ranked: Sequence[Summary], differences: Sequence[Difference], alone: bool
) -> tuple[str | None, str]:
    if not ranked:
        return None, ""
    leader, *rivals = ranked
    name, delay = leader.policy, f"{estimate_text(leader.mean_delay or 0, leader.ci95)} slots"
    unsure = "" if leader.verdict == "stable" else ", but the runs are too short to show it stable"
    if not rivals:
        return None, f"{'' if alone else 'only '}{name} has a mean delay of {delay}{unsure}"
    leads = {gap.policy: gap for gap in differences if gap.baseline == name and gap.is_clear}
    if close := [row.policy for row in rivals if row.policy not in leads]:
        return None, f"no policy wins: {name} ({delay}) cannot be told apart from {listed(close)}"
    lowest = f"{name} has the lowest mean delay, {delay}"
    if unsure:
        return None, lowest + unsure
    careful = min(rivals, key=lambda row: row.dropped_share)
    if leader.dropped_share > careful.dropped_share + _EXTRA_DROPS:
        return None, (
            f"{lowest}, but it drops {leader.dropped_share:.1%} of packets where "
            f"{careful.policy} drops {careful.dropped_share:.1%}"
        )
    lead = leads[rivals[0].policy]
    return name, f"{lowest}, which is {estimate_text(lead.mean, lead.ci95)} less than {lead.policy}"
