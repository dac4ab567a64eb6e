"""Protocols as ordered steps: the ready ones, and a study's own."""

from dataclasses import dataclass
from itertools import accumulate

from apps.studies.models import Study
from hrvstudy.physio.reflexes import reflex_test
from hrvstudy.physio.signal import Event


@dataclass(frozen=True)
class Step:
    label: str
    duration_s: float
    instruction: str = ""


@dataclass(frozen=True)
class Plan:
    """`marks` are labels to offer for events that have no fixed time. `pk` is set for a study's own."""

    key: str
    name: str
    steps: tuple[Step, ...]
    marks: tuple[str, ...] = ()
    pk: int | None = None

    @property
    def duration_s(self) -> float:
        return sum(step.duration_s for step in self.steps)

    @property
    def cautions(self) -> list[str]:
        tests = (reflex_test(label) for label in (*(step.label for step in self.steps), *self.marks))
        return list(dict.fromkeys(test.caution for test in tests if test and test.caution))

    def events(self, start_s: float = 0) -> list[Event]:
        onsets = accumulate((step.duration_s for step in self.steps), initial=start_s)
        return [
            Event(onset, step.duration_s, step.label) for onset, step in zip(onsets, self.steps, strict=False)
        ]


_REST = Step("rest", 300, "Lie still, awake, and breathe as usual.")


def _recovery(seconds: float) -> Step:
    return Step("recovery", seconds, "Rest, without talking.")


READY = (
    Plan("rest", "Five-minute rest", (_REST,)),
    Plan(
        "ewing",
        "Ewing battery",
        (
            _REST,
            Step("deep_breathing", 60, "Breathe deeply: 5 s in, 5 s out."),
            _recovery(120),
            Step("valsalva", 15, "Blow into the mouthpiece and hold 40 mmHg."),
            _recovery(120),
            Step(
                "standing",
                180,
                "Stand up unaided and keep still. Take the pressure before, and after 1 to 3 min.",
            ),
            Step("recovery", 120, "Lie down again and rest."),
            Step(
                "handgrip",
                180,
                "Grip at 30 % of full strength. Take the pressure before, and just before release.",
            ),
            _recovery(60),
        ),
    ),
    Plan(
        "clench",
        "Rest and fist clench",
        (_REST, Step("handgrip", 60, "Clench the free fist."), _recovery(120)),
    ),
    Plan(
        "cold",
        "Cold pressor",
        (
            _REST,
            Step("cold_pressor", 60, "Hold the free hand in iced water, up to the wrist."),
            _recovery(180),
        ),
    ),
    Plan(
        "vagal",
        "Eyeball and carotid-sinus pressure",
        (
            _REST,
            Step("eyeball_pressure", 10, "By the physician. Stop at once at a pause or any symptom."),
            _recovery(180),
            Step(
                "carotid_pressure",
                10,
                "By the physician, on one side only. Stop at once at a pause or any symptom.",
            ),
            _recovery(180),
        ),
    ),
    Plan(
        "operation",
        "Peri-operative monitoring",
        (Step("baseline", 300, "Before induction. Mark each drug and stimulus as it happens."),),
        (
            "induction",
            "intubation",
            "incision",
            "opioid",
            "atropine",
            "vasopressor",
            "other drug",
            "closure",
            "extubation",
        ),
    ),
    Plan(
        "holter",
        "24-hour Holter",
        (Step("ambulatory", 86400, "A usual day. Note the start time, sleep and symptoms."),),
        ("sleep", "exercise", "meal", "medication", "symptom"),
    ),
)


def plans_of(study: Study) -> list[Plan]:
    own = [
        Plan(
            f"own-{each.pk}",
            each.name,
            tuple(Step(**step) for step in each.steps),
            tuple(each.marks),
            each.pk,
        )
        for each in study.protocols.all()
    ]
    return [*own, *READY]
