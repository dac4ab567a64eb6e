"""What a channel's label and unit say, in the languages that users write them in."""

import re
import unicodedata

_UNIT_SPELLINGS = {
    "s": "s sec secs second seconds sek sekunden sekundy secunde secondes segundos secondi seg с сек",
    "ms": "ms msec msecs millis millisecond milliseconds millisekunden мс мсек",
    "us": "usec micros microseconds мкс",
    "ns": "ns nanoseconds",
    "min": "min mins minutes мин",
    "h": "h hours",
    "uS": "microsiemens microsiemen mikrosiemens usiemens micros umho umhos micromho micromhos мксм",
    "nS": "nanosiemens",
    "mS": "millisiemens",
    "S": "siemens mho",
    "Ohm": "ohm ohms ω ом",
    "kOhm": "kohm kohms kiloohm kiloohms kilohm kω ком",
    "MOhm": "mohm mohms megaohm megohm mω мом",
    "mV": "mv mvolts millivolt millivolts мв",
    "uV": "uv microvolt microvolts мкв",
    "V": "v volt volts в",
    "mmHg": "mmhg",
    "bpm": "bpm 1/min уд/мин",
    "": "au a.u. adc counts - no_units n/a",
}
_UNITS = {word: unit for unit, words in _UNIT_SPELLINGS.items() for word in words.split()}
SAMPLED_KINDS = ("ecg", "ppg", "eda", "resp", "abp")
SECONDS_IN = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0}
MICROSIEMENS_IN = {"uS": 1.0, "nS": 1e-3, "mS": 1e3, "S": 1e6}
OHMS_IN = {"Ohm": 1.0, "kOhm": 1e3, "MOhm": 1e6}

_MAX_LETTERS = 200
_LEAD = r"(ml ?)?(i|ii|iii)|avr|avl|avf|(v|mv|mcl|cm|cc|cs) ?[1-9]|ml ?[1-5]|v"
# The first match wins. Patterns match whole words of the label as `words` gives it.
_ROLES = {
    "other": r"eeg|emg|eog|acc|accel\w*|gyro\w*|temp|temperatur\w*|spo 2|sao 2|battery|status|quality|"
    r"marker|trigger|ambient|off|annotations?|artifacts?|artefacts?|peaks|onsets",
    "trend": r"hr|bpm|heart ?rate|pulse ?rate|(ecg|ppg) rate|чсс|tetno|herzfrequenz|^hf$|^fc$",
    "resp": r"resp|rsp|respira\w*|breath\w*|pzt|rip|thorax|thor|abdomen|abdo|airflow|flow|volume$|"
    r"atmung|oddech|дыхание",
    "rr": r"rr|r r|rri|rrs|ibis?|nn|nni|ppi|pp interval|rr ?interval\w*|inter ?beat\w*|heart period|"
    r"interval\w*|interwa\w*|odstep\w*|рр|\w*интервал\w*",
    "ecg": rf"ecg\w*|ekg\w*|экг|екг|ηκγ|ele[ck]tro[ck]ardio\w*|электрокардио\w*|"
    rf"^(lead )?({_LEAD})$|^lead \d+$",
    "ppg": r"ppg\w*|bvp|pleth\w*|plet\w*|photopleth\w*|fotoplet\w*|фпг|pulse ?wave|blood volume pulse",
    "eda": r"eda\w*|gsr|scl|scr|sc|edr|electrodermal|galvanic|skin ?(conduct|resist)\w*|conductan\w*|"
    r"hautleit\w*|кгр|эда|шгр|przewodn\w*|conduttanza",
    "abp": r"abp|art|bp|nibp|blood pressure|arterial|fi ?ap|ад",
    "time": r"^t(?! \d)|time\w*|\w*stamps?|ts|elapsed|since start|date ?time|date|datum|data czas|clock|"
    r"czas|tempo|tiempo|temps|\w*zeit\w*|tijd|tid|timp\w*|cas|ido|aika|hora|heure|ora|"
    r"zaman|время|час|unix|epoch|utc",
    "counter": r"^(n|nr|no|num|number|index|idx|id|row|point|lp|seq|n seq|frame|count|counter|unnamed 0|"
    r"(sample|beat)s?( (no|nr|num|number|index|id))?|probka|номер)$",
    "unnamed": r"^((ch|chan|channel|kanal|canal|канал|a|ai|analog|col|column|var|signal|sig|сигнал|sygnal|"
    r"values?|val|wert|data|raw|adc|y|amplitude|voltage|untitled|input|cardiac|pulse?|пульс|heart|"
    r"record|sensor|\d+)( |$))*$",
}
_ROLE_PATTERNS = {role: rf"(?<!\w)({pattern})(?!\w)" for role, pattern in _ROLES.items()}
_PEAKS = r"(r ?|qrs ?)?peaks?( (samples?|index|position|location))?"
_DERIVED = r"\b(filter\w*|different\w*|deriv\w*|phasic|tonic|scr|clean\w*|smooth\w*|uncal|range|raw)\b"


def words(label: str) -> str:
    """Lower-case words without accents, split at punctuation, digits and camelCase."""
    label = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z]|[A-Z]{2})", " ", label[:_MAX_LETTERS])
    plain = unicodedata.normalize("NFKD", label.lower().replace("ł", "l"))
    return " ".join(re.findall(r"[^\W\d_]+|\d+", "".join(c for c in plain if not unicodedata.combining(c))))


def role_of(label: str, unit: str = "") -> str:
    """A channel kind, or trend, time, counter, or unnamed for a label that says nothing."""
    text = words(label)
    roles = [role for role, pattern in _ROLE_PATTERNS.items() if re.search(pattern, text)]
    if re.fullmatch(_PEAKS, text) or ("time" in roles and re.search(r"stamp|^time|time$", text)):
        return "time"
    if roles[:1] == ["other"] and re.search(r"\b(ecg|ekg)\b", text) and re.match(r"(eeg|emg) ", text):
        return "ecg"  # amplifiers for brain or muscle name a spare input "EEG ECG"
    if roles and roles[0] != "unnamed":
        return roles[0]
    known = unit_of(unit, "eda")
    if known in ("uS", "kOhm"):
        return "eda"
    if known == "bpm":
        return "trend"
    if not unit and unit_of(label) in SECONDS_IN:
        return "time"
    return "unnamed" if roles else "other"


def kind_of(label: str, unit: str = "") -> str:
    """The kind of a sampled channel. One named RR is a tachogram or a breathing rate, not beats."""
    role = role_of(label, unit)
    return role if role in SAMPLED_KINDS else "other"


def is_unknown(label: str) -> bool:
    """Whether the label has no word that we know, not even one for a signal that we do not analyse."""
    return not any(re.search(pattern, words(label)) for pattern in _ROLE_PATTERNS.values())


def is_derived(label: str) -> bool:
    return bool(re.search(_DERIVED, words(label)))


def names_pulses(label: str) -> bool:
    return bool(re.search(r"\b(ppi?|ppg|bvp|pulse)\b", words(label)))


def unit_of(text: str, role: str = "") -> str | None:
    """The usual spelling of a unit; None for text that is no unit we know."""
    word = unicodedata.normalize("NFKC", text).strip().strip("()[]{}'\"").strip().lower().replace("μ", "u")
    if word in ("us", "micros", "?s", "\ufffds", "âus"):
        return "us" if role == "time" else "uS"
    if role == "eda" and word in ("s", "ms", "ns"):
        return word[:-1] + "S"
    return _UNITS.get(word.replace(" ", "")) if word else ""


def split_unit(header: str) -> tuple[str, str]:
    """The label and unit of a header such as "ECG (mV)", "EDA [µS]", "RR, мс" or "time_s"."""
    header = " ".join(header.split())[:_MAX_LETTERS]
    bracketed = re.fullmatch(r"(.*?)[ _]*[(\[]([^()\[\]]*)[)\]]", header)
    suffixed = re.fullmatch(r"(.+?)(?: in |[ _,/.-]+|(?<=[a-z])(?=Ms$|Sec))([^ _,/.-]+)", header)
    for match in (bracketed, suffixed):
        if match and (unit := unit_of(match[2], role_of(match[1]))):
            if match is suffixed and role_of(header) == "ecg" and role_of(match[1]) != "ecg":
                continue  # "Lead V"
            return match[1], unit
    return header, ""
