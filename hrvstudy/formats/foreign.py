"""Files that are no recording we can read, and what to do about each."""

import re

from hrvstudy.formats.text import TextFile

_SIGNATURES = {
    b"%PDF": "This is a PDF, a picture of the recording. Export the samples as EDF or a text table.",
    b"\x89PNG": "This is a picture. Export the samples as EDF or a text table.",
    b"\xff\xd8\xff": "This is a picture. Export the samples as EDF or a text table.",
    b"\xd0\xcf\x11\xe0": "This is an old or password-protected Office file. Save it as .xlsx or CSV.",
    b"\x89HDF": "HDF5 files cannot be read. Export the recording as EDF or a text table.",
    b"Rar!": "RAR archives cannot be read. Unpack it, or pack the files as a zip.",
    b"7z\xbc\xaf": "7z archives cannot be read. Unpack it, or pack the files as a zip.",
}


def refusal(file: TextFile) -> str | None:
    for signature, message in _SIGNATURES.items():
        if file.head_bytes.startswith(signature):
            return message
    if file.is_binary:
        if file.path.suffix.lower() in (".dat", ".atr"):
            return "This looks like part of a WFDB record. Add it together with its .hea file."
        return "The file is in no known format. Export the recording as EDF or a text table."
    if re.match(r"(?=\S*[a-f]\S*[a-f])[0-9a-f]{200}|([0-9a-f]{2} ){60}", "".join(file.head[:20]).lower()):
        return "This is a raw serial dump in hexadecimal. Record with `hrvstudy capture`, or export a table."
    if file.starts(r"\{") and any("SamplingFrequency" in line for line in file.head):
        return "This JSON file only describes a BIDS recording. Add it together with its .tsv.gz file."
    if file.starts(r"<[?!a-z]|\{|\[\s*[\[{]"):
        return "XML, HTML and JSON files cannot be read. Export the recording as EDF or a text table."
    return None
