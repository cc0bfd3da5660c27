"""The units of axes: lengths, angles and durations."""

import math
import re

US_FOOT = 1200 / 3937
METRES = {
    **{"m": 1.0, "metre": 1.0, "meter": 1.0, "km": 1e3, "kilometre": 1e3, "kilometer": 1e3},
    **{"cm": 0.01, "centimetre": 0.01, "centimeter": 0.01, "yd": 0.9144, "yard": 0.9144},
    **dict.fromkeys(("ft", "foot", "feet", "internationalfoot", "internationalfeet"), 0.3048),
    **{"ussurveyfoot": US_FOOT, "ussurveyfeet": US_FOOT, "usft": US_FOOT, "ftus": US_FOOT, "footus": US_FOOT},
    **{"mi": 1609.344, "mile": 1609.344, "nmile": 1852.0, "nauticalmile": 1852.0},
}
RADIANS = {
    **{"rad": 1.0, "radian": 1.0, "mrad": 1e-3, "millirad": 1e-3, "milliradian": 1e-3},
    **{"urad": 1e-6, "µrad": 1e-6, "μrad": 1e-6, "microrad": 1e-6, "microradian": 1e-6},
    **{"deg": math.pi / 180, "degree": math.pi / 180},
}
SECONDS = {
    **{"s": 1.0, "sec": 1.0, "second": 1.0, "min": 60.0, "minute": 60.0, "nanosecond": 1e-9},
    **{"h": 3600.0, "hr": 3600.0, "hour": 3600.0, "d": 86400.0, "day": 86400.0},
}


def size_of(units: str, known: dict[str, float]) -> float | None:
    """How many metres, radians or seconds a unit such as "km" or "100 km" is, if it is of that kind."""
    match = re.fullmatch(r"(\d+\.?\d*(?:e[-+]?\d+)?)?[\s*]*(.*)", units.strip().lower(), re.S)
    assert match  # the pattern matches anything
    word = re.sub(r"[\s_-]", "", match[2])
    size = known.get(word, known.get(word.removesuffix("s")))
    return None if size is None else size * float(match[1] or 1)
