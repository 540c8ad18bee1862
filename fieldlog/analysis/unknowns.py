"""Says what was left undone, and what it would have needed."""

from collections.abc import Iterator, Sequence

from fieldlog.analysis.method import Case
from fieldlog.analysis.registry import Method
from fieldlog.results import Check


def undone(case: Case, methods: Sequence[Method]) -> Iterator[Check]:
    """A `not-run` check for each thing that is unknown; a warning if the method was asked for."""
    asked = bool(case.settings.methods)

    def check(message: str, names: Sequence[str], site: str | None = None) -> Check:
        return Check(
            code="not-run",
            severity="warning" if asked else "info",
            method=names[0] if len(names) == 1 else None,
            to_site=site,
            message=message,
        )

    if not case.timed_from_release:
        message = "The time of the release is not known, so times count from the first row."
        yield Check(code="no-release-time", severity="info", method="profile", message=message)
    profiles = case.every_profile
    if any(method.name == "dilution" for method in methods):
        if case.profiles and not case.mass_kg:
            drip = case.release.rate_kg_s
            wanted = "a plateau, or the duration of the release" if drip else "the mass released"
            yield check(f"There is no discharge without {wanted}.", ["dilution"])
        if case.plateaus and not case.rate_kg_s:
            yield check("There is no discharge without the rate of injection.", ["dilution"])
        for profile in profiles:
            if not profile.calibrated:
                message = (
                    f"There is no discharge at {profile.name} without a calibration: "
                    f"its signal is in {profile.unit or 'no known unit'}."
                )
                yield check(message, ["dilution"], profile.name)

    reasons: dict[str, list[str]] = {}
    for method in methods:
        if not method.can_run(case) and (asked or (case.profiles and method.needs != "plateau")):
            reasons.setdefault(_reason(case, method), []).append(method.name)
    for reason, names in reasons.items():
        yield check(f"Not run: {', '.join(names)}. {reason}", names)
    if case.reaches and not case.from_release and any(m.name == "peak" for m in methods):
        message = f"Reduction of peak gives no dispersion. {_why_not_from_release(case)}"
        yield Check(
            code="not-run", severity="info", method="peak", quantity="dispersion", message=message
        )
    placed = any(method.needs != "anything" for method in methods)
    for profile in profiles:
        if placed and profile.site.distance_m is None and (case.sections or case.plateaus):
            message = f"{profile.name} has no distance, so it gives no velocity or dispersion."
            yield Check(
                code="not-run",
                severity="info",
                method="moments",
                to_site=profile.name,
                message=message,
            )


def _reason(case: Case, method: Method) -> str:
    if method.needs == "plateau":
        return "No curve levels off as a constant-rate injection's does."
    if not case.profiles:
        return "No site has the curve of a passing cloud."
    if not case.sections:
        return "Velocity and dispersion need the sites' distances."
    if method.needs == "reach":
        return "A reach needs curves at two distances."
    return _why_not_from_release(case)


def _why_not_from_release(case: Case) -> str:
    if not case.timed_from_release:
        return "The time of the release is not known."
    return "With a site at 0 m, the distance from the release is not known."


def unused_settings(case: Case, methods: Sequence[Method]) -> Iterator[Check]:
    """A choice is never ignored in silence."""
    settings = case.settings
    ran = {method.name for method in methods if method.can_run(case)}
    if (settings.fix or settings.joint or settings.sensitivity) and "dead-zone" not in ran:
        message = "Held parameters, joint fits and sensitivity ranges need the dead-zone method."
        yield Check(code="not-applied", method="dead-zone", message=message)
