"""What was found, in a sentence or two. A lead is claimed only where its interval is clear of zero."""

from collections import Counter
from collections.abc import Sequence

from islgym_experiments.reports.columns import READS_SIMULATOR, as_difference, as_gain, figures
from islgym_experiments.reports.labels import printable
from islgym_experiments.results.intervals import Estimate
from islgym_experiments.results.results import Cell, Results


def conclusion(cells: Sequence[Cell]) -> str:
    first = cells[0].comparison
    if len(first.summary) == 1:
        earned = f"{figures(first.summary[first.reference].reward.value, 5)} {first.objective.unit}".rstrip()
        return "Only greedy was played." if len(cells) > 1 else f"Only greedy was played, and it earned {earned}."
    return printable(_of_sweep(cells) if len(cells) > 1 else _of_comparison(first))


def ranked(results: Results) -> list[str]:
    """The labels of all but the reference, from the highest mean reward down."""
    others = [label for label in results.summary if label != results.reference]
    return sorted(others, key=lambda label: -results.summary[label].reward.value)


def _of_comparison(results: Results) -> str:
    best, *others = ranked(results)
    lead = _verdict(results, best, results.reference)
    name = _named(results, best)
    against = f"{_margin(results, best, results.reference)} against {results.reference}"
    if results.difference(best).value <= 0:
        return f"No policy earned more than {results.reference}. The nearest was {name}, with {against}."
    if lead < 1:
        return f"The highest mean is that of {name}, with {against}, but these episodes do not show that it is better."
    said = f"The best policy was {name}, with {against}."
    if others and results.difference(others[0]).value > 0:
        second = _named(results, others[0])
        if _verdict(results, best, others[0]) < 1:
            return f"{said} These episodes do not tell it apart from {second}."
        return f"{said} It is also ahead of the next best, {second}, by {_margin(results, best, others[0])}."
    return said


def _of_sweep(cells: Sequence[Cell]) -> str:
    results = [cell.comparison for cell in cells]
    ((best, _),) = Counter(ranked(each)[0] for each in results).most_common(1)
    highest = sum(ranked(each)[0] == best and each.difference(best).value > 0 for each in results)
    verdicts = Counter(_verdict(each, best, each.reference) for each in results)
    return (
        f"The policy {_named(results[0], best)} had the highest mean in {highest} of the {len(cells)} cells. "
        f"By its intervals it is above {results[0].reference} in {verdicts[1]}, below it in {verdicts[-1]}, "
        f"and not told apart from it in {verdicts[0]}."
    )


def _verdict(results: Results, policy: str, to: str) -> int:
    """1 if the interval that the report shows is above zero, -1 if it is below, and otherwise 0."""
    shown = _ratio(results, policy, to)
    estimate, even = (shown, 1) if shown else (results.difference(policy, to), 0)
    if estimate.low is None or estimate.high is None:
        return 0
    return (estimate.low > even) - (estimate.high < even)


def _margin(results: Results, policy: str, to: str) -> str:
    ratio = _ratio(results, policy, to)
    return as_gain(ratio) if ratio else as_difference(results.difference(policy, to))


def _ratio(results: Results, policy: str, to: str) -> Estimate | None:
    return None if results.objective.is_custom else results.ratio(policy, to)


def _named(results: Results, label: str) -> str:
    return label + f" {READS_SIMULATOR}" * results.summary[label].reads_simulator
