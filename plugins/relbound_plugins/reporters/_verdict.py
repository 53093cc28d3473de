"""The result in plain sentences."""

from collections.abc import Iterator, Sequence

from relbound import Finding, Guarantee, Result
from relbound.api import printed

MEANINGS = {
    Guarantee.EXACT: "the true bounds, up to rounding",
    Guarantee.OUTER: "proven to contain the true bounds",
    Guarantee.INNER: "both ends are reached, and the truth may be wider",
    Guarantee.ESTIMATE: "sampled or approximated, with no proof",
}
_HEADLINES = (
    "belief-reliability",
    "failure-probability",
    "unavailability",
    "survival",
    "range",
    "mean",
)
_SUBJECTS = {
    "range": "The value of {of}",
    "survival": "The probability that {of} exceeds {at:g}",
    "cdf": "The probability that {of} is at most {at:g}",
}
_MOST_SENTENCES = 4


def _amount(row: Finding) -> str:
    lower, upper = row.lower, row.upper
    if upper == 0 and row.confidence is not None and row.confidence[1] > 0:
        return (
            f"is too small to have been seen, and below {printed(0, row.confidence[1], 2)[4:-1]}"
            " with 95% confidence"
        )
    if lower == upper:
        return f"is {'about ' * (row.guarantee is Guarantee.ESTIMATE)}{printed(lower, upper, 3)}"
    least, most = printed(lower, upper, 3)[1:-1].split(", ")
    if row.guarantee is Guarantee.INNER:
        return (
            f"can be as low as {least} and as high as {most}, and further extremes are not"
            " ruled out"
        )
    return f"lies {'roughly ' * (row.guarantee is Guarantee.ESTIMATE)}between {least} and {most}"


def _subject(row: Finding, result: Result) -> str:
    if row.quantity == "failure-probability":
        what = (
            "any requirement"
            if row.of == "any"
            else (
                f"{row.of} ({result.requirements[row.of]})"
                if row.of in result.requirements
                else row.of
            )
        )
        return f"The probability that {what} fails"
    at = "" if row.at is None else f" at {row.at:g}"
    if row.quantity in _SUBJECTS and (row.at is None) == (row.quantity == "range"):
        return _SUBJECTS[row.quantity].format(of=row.of, at=row.at)
    return f"The {row.quantity.replace('-', ' ')} of {row.of}{at}"


def _comment(row: Finding, own: Sequence[Finding]) -> str:
    """Add what other findings say about the same thing."""
    beside = {(each.quantity, each.at): each for each in own if each.of == row.of}
    if judged := beside.get(("imprecision", None)):
        return judged.note
    low, high = (beside.get(("quantile", level)) for level in (0.1, 0.9))
    if row.quantity == "mean" and low and high:
        return f"Its 10% and 90% quantiles span {printed(low.lower, high.upper, 3)}."
    return ""


def verdict(result: Result) -> list[str]:
    """Say what was found, most important first."""
    if result.trials:
        ran = [trial.propagator for trial in result.trials if not trial.refusal]
        return [
            f"{len(ran)} propagator{'s' * (len(ran) != 1)} ran the same study: {', '.join(ran)}."
        ]
    own = [row for row in result.findings if not row.given]
    quantity = next(
        (each for each in _HEADLINES if any(row.quantity == each for row in own)),
        own[0].quantity if own else "",
    )
    rows = sorted((row for row in own if row.quantity == quantity), key=lambda row: row.of != "any")
    said = [
        str(row.details["headline"])
        for row in result.findings
        if "headline" in row.details and not any("." in key for key in row.given)  # not swept
    ]
    said += [
        f"{_subject(row, result)} {_amount(row)}. {_comment(row, own)}".strip() for row in rows
    ]
    return said[:_MOST_SENTENCES]


def advice(result: Result) -> Iterator[str]:
    """Say what to measure, or to improve, next."""
    best: dict[str, Finding] = {}
    for row in result.findings:
        if (
            row.quantity in ("pinching", "belief-gain")
            and len(row.given) == 1
            and "+" not in row.of
        ):
            subject = str(*row.given.values()) if row.quantity == "pinching" else row.of
            best[subject] = max(best.get(subject, row), row, key=lambda each: each.upper)
    for subject, row in best.items():
        if row.confidence and row.confidence[0] < 0 < row.upper:
            yield f"The samples are too few to tell what would help with {subject}; take more."
        elif row.upper <= 1e-9:
            yield (
                f"No single {'input' if row.quantity == 'pinching' else 'activity'} would help with"
                f" {subject}."
            )
        elif row.quantity == "pinching":
            yield (
                f"Measure {row.of} next: knowing it would remove {row.upper:.3g}% of the"
                f" imprecision of {subject}."
            )
        else:
            yield (
                f"Improve {row.given['activity']} next: it could add {row.upper:.2g} to the belief"
                f" reliability of {subject}."
            )
