"""The acquisition loop: next position, measure, save, judge. It knows no UI."""
