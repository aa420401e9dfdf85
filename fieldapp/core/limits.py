"""How much is taken in from outside. Each limit is well above real use: see docs/limits.md."""

MEGABYTE = 1_000_000

# A season's 100 000 readings are up to 40 MB as an exported CSV.
FILE_BYTES = 64 * MEGABYTE
# A survey keeps an imported file whole, in one row.
SURVEY_ROW_BYTES = FILE_BYTES + 8 * MEGABYTE
# What a workbook, which is a zip archive, may hold. XML takes about 40 bytes a cell.
UNPACKED_BYTES = 256 * MEGABYTE
# Of a file's text or a workbook, and also of the readings in a table.
ROWS = 250_000
COLUMNS = 2_000
# An exported season has some 40 cells to a reading.
CELLS = 8_000_000
# Of those, it reads up to 21 as numbers, which take several times the memory of a cell.
NUMBERS = 3_000_000
# What the process that reads a workbook may take.
WORKBOOK_MEMORY_BYTES = 1000 * MEGABYTE
WORKBOOK_CPU_S = 120
# A model, a case, a plan or a record's description is a few kilobytes.
DOCUMENT_BYTES = 2 * MEGABYTE
# Of one list in such a document, such as a case's frequencies, and of a plan's positions.
LIST_ITEMS = 20_000
# A smooth model has some 30 layers, and a borehole's log a few hundred.
LAYERS = 500
BODIES = 200
# A polygon's field is worked out for all its corners at all the points at once.
CORNERS_BY_POINTS = 5_000_000
# Hundreds of soundings side by side make a line of some thousand characters.
LINE_CHARACTERS = 100_000
# A note is a sentence or two, and the longest list of spacings some hundred characters.
TYPED_CHARACTERS = 10_000
# No document of ours goes deeper than six levels.
NESTING = 32
