import numpy as np
import pytest

from geoseg import GeosegWarning, InputError
from geoseg.io.scenes.expression import parse

NAN = np.nan
BANDS = {"a": np.array([0, 8, 65535, NAN], "f4"), "b": np.array([0, 0.1, 65535, 1], "f4")}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a * a + 1", [1, 65, 65535**2 + 1, NAN]),
        ("1 / (1 / a)", [NAN, 8, 65535, NAN]),
        ("log2(a - 7)", [NAN, 0, np.log2(65528), NAN]),
        ("a ** 0", [1, 1, 1, NAN]),
        ("9 ** 9 ** 9 * a", [NAN] * 4),
        ("(a & 24) == 0", [1, 0, 0, NAN]),
        ("a >> 3 & 1 | 1 << 2", [4, 5, 5, NAN]),
        ("~a & 3", [3, 3, 0, NAN]),
        ("a in (0, 8)", [1, 1, 0, NAN]),
        ("a not in [8]", [1, 0, 1, NAN]),
        ("0 < a <= 8", [0, 1, 0, NAN]),
        ("b > 0.1", [0, 0, 1, 1]),
        ("~(a > 0) | (b == 1)", [1, 0, 0, 1]),
        ("not a or b < -1", [1, 0, 0, NAN]),
        ("(a > 0) and b > 2", [0, 0, 1, 0]),
        ("(a > 0) + (b > 0)", [0, 2, 2, NAN]),
        ("where(isnan(a), -b, min(a, 9, 10))", [0, 8, 9, -1]),
        ("where(a > 8, nan, clip(a, 1, 5))", [1, 5, NAN, NAN]),
    ],
)
def test_values(text, expected):
    np.testing.assert_allclose(parse(text).evaluate(BANDS), expected, rtol=1e-14)


@pytest.mark.parametrize(
    "text",
    [
        *("__import__('os').getcwd()", "open('x', 'w')", "a.__class__", "np.log(a)", "a[0]", "(lambda: a)()"),
        *(
            "[a for a in b]",
            "'a'",
            "f'{a}'",
            "(a := 1)",
            "log(*a)",
            "log(a, out=b)",
            "a if b else a",
            "a @ b",
        ),
        *("import os", "a; b", "a +", "", "a is b", "1j * a", "a\0", "(" * 500),
    ],
)
def test_whatever_is_not_the_language_is_refused_with_what_is(text):
    with pytest.raises(InputError, match="the functions abs, sqrt"):
        parse(text)


@pytest.mark.parametrize(
    ("text", "cure"),
    [
        ("a > 0 & b < 1", "brackets"),
        ("b & 1", "not whole numbers"),
        ("log(a, 2)", "Give it 1 value"),
        ("1 + 2", "reads no band"),
        ("+".join("a" * 400), "too long"),
        (3, "is text"),
    ],
)
def test_a_mistake_is_named(text, cure):
    with pytest.raises(InputError, match=cure):
        parse(text).evaluate(BANDS)


def test_a_caret_is_not_silently_taken_for_a_power():
    with pytest.warns(GeosegWarning, match=r"write \*\*"):
        parse("a^2")
