"""The export's columns before and after the indices. Scripts rely on these names."""

SESSION_COLUMNS = {
    "subject": "The subject's study code",
    "age": "Years on the day of recording",
    "sex": "F, M or X",
    "age_group": "A (20 to 39), B (40 to 59) or C (60 and over); empty below 20",
    "arm": "The subject's arm",
    "anticholinergic": "1 if the subject takes one, else 0",
    "session_id": "The session's id, as `report` takes it",
    "visit": "The visit label",
    "posture": "supine, sitting, standing, ambulatory or mixed",
    "signal": "Where the beats came from: ecg, ppg (pulse-rate variability) or rr",
    "duration_s": "Length of the recording",
    "quality": "good, fair, poor or unusable",
    "warnings": "Warning codes, separated by spaces",
    "signed": "1 if a clinician has signed this result, else 0",
    "edited": "1 if a clinician's edits of beats or responses are applied, else 0",
    "simulated": "1 for simulated data, else 0",
}
PROVENANCE_COLUMNS = {
    "result_id": "The result that the row shows",
    "settings": "Name and version of the analysis settings",
    "software_version": "The version of hrvstudy that made the result",
    "sha256": "Hash of each original file, separated by spaces",
}
