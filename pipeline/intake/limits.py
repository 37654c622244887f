"""The most that an input may hold. Each is far above real use, and is checked before the memory is spent."""

FILE_BYTES = 20 * 10**9
# Farm records compress about ten to one.
GZIP_RATIO = 200
WORKBOOK_BYTES = 200 * 10**6
UNPACKED_WORKBOOK_BYTES = 10**9
SHEET_CELLS = 30 * 10**6
COLUMNS = 2_000
CELL_CHARACTERS = 32_767
LINE_BYTES = 2 * 10**6
SETTINGS_BYTES = 10**6
HEADER_ROW = 100


def in_words(size_bytes: int) -> str:
    return f"{size_bytes // 10**9} GB" if size_bytes >= 10**9 else f"{size_bytes // 10**6} MB"
