"""A C program that tells which rules of IEEE arithmetic a compiler gives up under its flags.

A list of flags cannot tell: they have many spellings, and also come from response files and wrapper scripts.
"""

import re

PROGRAM = r"""
#if defined __FAST_MATH__ || __FINITE_MATH_ONLY__
#error gives up <NaN and infinity>
#endif

int printf(const char *, ...);

static void require(int holds, const char *rule) {
    if (!holds) printf("gives up <%s>\n", rule);
}

/* The compiler may assume nothing about a volatile number, so each check sees what it does to any number. */
static volatile double zero = 0, one = 1, five = 5, tenth = 1, big = 0x1p60, smallest_normal = 0x1p-1022, kept;

int main(void) {
    double x = one, large = big, undefined = zero / zero, infinite = one / zero;
    require(undefined != undefined, "NaN");
    require(__builtin_isinf(infinite), "infinity");
    kept = -zero;
    kept = kept + 0.0;
    require(one / kept > 0, "the sign of zero");
    require((x + large) - large == 0, "the order and the rounding of sums");
    kept = five / 3.0;
    require(kept == five / (one + one + one), "exact division");
    kept = smallest_normal / 4;
    require(kept * 4 == smallest_normal, "subnormal numbers");
    tenth = tenth / 10;
    kept = 0.1;
    require(kept == tenth, "double precision");
    return 0;
}
"""


def rules_given_up(output: str) -> list[str]:
    """Return the rules that the program names, in what it or its compiler printed."""
    return list(dict.fromkeys(re.findall(r"gives up <([\w ]+)>", output)))
