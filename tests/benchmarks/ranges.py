"""The coverage and the width of the ranges of depths."""

from tests.coverage import depth_coverage

if __name__ == "__main__":
    for gated in (False, True):
        print("with gates:" if gated else "one MN:", depth_coverage(gated))
