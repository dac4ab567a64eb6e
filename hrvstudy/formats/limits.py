"""How large an input may be. docs/formats.md states the same figures."""

from hrvstudy.formats.recording import FormatError

MAX_FILE_BYTES = 8 * 10**9
MAX_UNPACKED_BYTES = 16 * 10**9
MAX_ARCHIVE_MEMBERS = 10_000
MAX_COMPRESSION_RATIO = 200  # real signals pack about tenfold; applies past RATIO_APPLIES_FROM_BYTES
RATIO_APPLIES_FROM_BYTES = 100 * 10**6
MAX_DURATION_S = 15 * 86_400  # a two-week patch; the analysis then stays under 1 GB
MAX_RATE_HZ = 200_000
MAX_SAMPLES = 4 * 10**9
MAX_CHANNELS = 1024
MAX_BEATS = 2_000_000
MAX_EVENTS = 100_000
MAX_SHEET_BYTES = 20 * 10**6
MAX_WORKBOOK_TEXT_BYTES = 100 * 10**6  # openpyxl holds a workbook's strings and styles in memory


def size_text(n_bytes: int) -> str:
    return f"{n_bytes / 1e9:g} GB" if n_bytes >= 10**9 else f"{n_bytes / 1e6:g} MB"


def check_unpacked(unpacked_bytes: int, packed_bytes: int) -> None:
    if unpacked_bytes > MAX_UNPACKED_BYTES:
        raise FormatError(
            f"The file unpacks to more than {size_text(MAX_UNPACKED_BYTES)}. Split it into smaller parts."
        )
    if unpacked_bytes > max(RATIO_APPLIES_FROM_BYTES, MAX_COMPRESSION_RATIO * packed_bytes):
        raise FormatError(
            f"The file unpacks to over {MAX_COMPRESSION_RATIO} times its size, which recordings do not. "
            "If it is one, unpack it yourself first."
        )


def check_count(count: int, limit: int, things: str) -> None:
    if count > limit:
        raise FormatError(f"The file has more than {limit:,} {things}. Export a smaller part of it.")
