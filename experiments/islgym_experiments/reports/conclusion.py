"""What was found, in a sentence or two. A lead is claimed only where its interval is clear of zero."""

from collections import Counter
from collections.abc import Sequence

from islgym_experiments.reports.columns import as_difference, as_gain, as_score, figures, marked
from islgym_experiments.reports.labels import printable
from islgym_experiments.results.intervals import Estimate
from islgym_experiments.results.results import Cell, Results, is_suite, score


def conclusion(cells: Sequence[Cell]) -> str:
    first = cells[0].comparison
    if len(first.summary) > 1:
        return printable(_of_cells(cells) if len(cells) > 1 else _of_comparison(first))
    earned = f", and it earned {figures(first.summary[first.reference].reward.value, 5)} {first.objective.unit}"
    return printable(f"Only {first.reference} was played{earned.rstrip() * (len(cells) == 1)}.")


def ranked(results: Results) -> list[str]:
    """The labels of all but the reference, from the highest mean reward down."""
    others = [label for label in results.summary if label != results.reference]
    return sorted(others, key=lambda label: -results.summary[label].reward.value)


def _of_comparison(results: Results) -> str:
    best, *others = ranked(results)
    name = marked(best, results)
    against = f"{_margin(results, best, results.reference)} against {results.reference}"
    if results.difference(best).value <= 0:
        return f"No policy earned more than {results.reference}. The nearest was {name}, with {against}."
    if _verdict(results, best, results.reference) < 1:
        return f"The highest mean is that of {name}, with {against}, but these episodes do not show that it is better."
    said = f"The best policy was {name}, with {against}."
    if others and results.difference(others[0]).value > 0:
        second = marked(others[0], results)
        if _verdict(results, best, others[0]) < 1:
            return f"{said} These episodes do not tell it apart from {second}."
        return f"{said} It is also ahead of the next best, {second}, by {_margin(results, best, others[0])}."
    return said


def _of_cells(cells: Sequence[Cell]) -> str:
    results = [cell.comparison for cell in cells]
    reference = results[0].reference
    scores = {label: each for label in ranked(results[0]) if is_suite(cells) and (each := score(cells, label))}
    if scores:
        best = max(scores, key=lambda label: scores[label].value)
        said = f"Beside {reference}, the highest score is that of {marked(best, *results)}: {as_score(scores[best])}."
    else:
        ((best, _),) = Counter(ranked(each)[0] for each in results).most_common(1)
        highest = sum(ranked(each)[0] == best and each.difference(best).value > 0 for each in results)
        said = f"The policy {marked(best, *results)} had the highest mean in {highest} of the {len(cells)} cells."
    verdicts = Counter(_verdict(each, best, reference) for each in results)
    of_all = f" of the {len(cells)} scenarios" * bool(scores)
    return (
        f"{said} By its intervals it is above {reference} in {verdicts[1]}{of_all}, below it in {verdicts[-1]}, "
        f"and not told apart from it in {verdicts[0]}."
    )


def _verdict(results: Results, policy: str, to: str) -> int:
    """1 if the interval that the report shows is above zero, -1 if it is below, and otherwise 0."""
    ratio = _ratio(results, policy, to)
    estimate = ratio or results.difference(policy, to)
    even = 1 if ratio else 0
    if estimate.low is None or estimate.high is None:
        return 0
    return (estimate.low > even) - (estimate.high < even)


def _margin(results: Results, policy: str, to: str) -> str:
    ratio = _ratio(results, policy, to)
    return as_gain(ratio) if ratio else as_difference(results.difference(policy, to))


def _ratio(results: Results, policy: str, to: str) -> Estimate | None:
    return None if results.objective.is_custom else results.ratio(policy, to)
