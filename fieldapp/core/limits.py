"""How much is taken in from outside. Each limit is well above real use: see docs/limits.md."""

MEGABYTE = 1_000_000

# A season's 100 000 readings are 15 MB as CSV.
FILE_BYTES = 64 * MEGABYTE
# What a workbook, which is a zip archive, may hold. XML takes about 40 bytes a cell.
UNPACKED_BYTES = 256 * MEGABYTE
ROWS = 500_000
# Hundreds of soundings side by side make a line of some thousand characters.
LINE_CHARACTERS = 100_000
# No document of ours goes deeper than six levels.
NESTING = 32
