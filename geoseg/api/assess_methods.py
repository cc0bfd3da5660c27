"""The design and the analysis of an assessment, in the words of a methods section."""

from geoseg._version import __version__
from geoseg.analysis.assessment.estimators import Interval
from geoseg.api.assess_points import USED, Screened
from geoseg.view.words import counted

_DOUBT = (
    "Each mapped class was divided by the map's doubt, which was judged from the nearness of other classes "
    "and of each value to the division between classes. The strata's limits follow the cumulative root "
    "frequency rule (Dalenius and Hodges, 1959), and half the points were allotted by Neyman's rule, a "
    "quarter by area and a quarter equally."
)
_CLASS = "The strata were the mapped classes, with points allotted halfway between equal and proportional."
_ELSEWHERE = {
    "class": "a stratified random sample whose strata are the mapped classes",
    "given": "a stratified random sample whose strata have the stated areas and cover all the mapped ground",
    "weights": "a stratified random sample of all the mapped ground, with the stated weights",
    "random": "a simple random sample of the mapped ground",
}
_INTERVALS = {
    "jeffreys": "The 95% intervals combine each stratum's Jeffreys limits by the method of variance "
    "estimates recovery (Zou, Huang and Zhang, 2009), with one prior shared among the strata, so ground "
    "that showed no error still adds to them.",
    "normal": "The 95% intervals reach 1.96 standard errors to each side.",
}


def methods_of(screened: Screened, observed_km2: float, is_own: bool, interval: Interval, zones: bool) -> str:
    """`is_own` says whether a sample of geoseg's was drawn from the map that is assessed."""
    statuses = screened.points["status"]
    used, left_out = int(statuses.eq(USED).sum()), statuses[statuses != USED].value_counts()
    if screened.kind == "unknown":
        return (
            f"The map was compared with {used:,} points of no known design. They are no probability "
            "sample, so the shares describe these points alone, and no area or interval is estimated."
        )
    lines = _design(screened, observed_km2, is_own)
    if len(left_out):
        reasons = ", ".join(f"{count:,} {reason}" for reason, count in left_out.items())
        lines.append(
            f"Of {len(statuses):,} points, {used:,} were used ({reasons}). Points without a usable label "
            "were taken to be missing at random within their stratum."
        )
    is_plain = screened.kind == "class" and (is_own or not screened.samples)
    lines += [
        "The error matrix, in shares of the area, the accuracies and the areas were estimated as by "
        f"{'Olofsson and others (2014)' if is_plain else 'Stehman (2014)'}, with geoseg {__version__}.",
        _INTERVALS[interval],
        *(["Estimates for a zone are post-stratified by its mapped areas."] if zones else []),
        "The reference labels are taken to be free of error.",
    ]
    return " ".join(lines)


def _design(screened: Screened, observed_km2: float, is_own: bool) -> list[str]:
    area = f"{observed_km2:,.0f}" if observed_km2 >= 1000 else f"{observed_km2:.4g}"
    lines = [f"The population was the {area} km² that the map covers, and the sampling unit was a point."]
    if not screened.samples:
        return [*lines, f"The points were drawn elsewhere, and were analysed as {_ELSEWHERE[screened.kind]}."]
    for each in screened.samples:
        lines.append(
            f"A stratified random sample of {each.size:,} points was drawn in "
            f"{counted(each.strata, 'stratum', 'strata')}, with seed {each.seed}."
        )
    if len(screened.samples) > 1:
        lines.append("The samples were pooled, each weighted by its size.")
    if not is_own:
        lines.append("The strata came from another map than the one assessed.")
    rules = dict.fromkeys(_DOUBT if each.by == "doubt" else _CLASS for each in screened.samples)
    return [
        *lines,
        *rules,
        "Within a stratum every place had the same chance, by true area. The points were listed in random "
        "order, without the mapped class.",
    ]
