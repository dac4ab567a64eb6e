from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.http import require_POST

from apps.accounts.views import signed_in
from apps.analyses.models import Result
from apps.protocols import services
from apps.protocols.forms import ProtocolForm, StepFormSet
from apps.protocols.models import Protocol
from apps.protocols.plans import Plan, Step, plans_of
from apps.studies.access import Right, study_view
from apps.studies.models import Study
from hrvstudy.errors import InputError
from hrvstudy.figures import text
from hrvstudy.physio.reflexes import TESTS


@study_view(Study, Right.VIEW)
def protocols(request: HttpRequest, study: Study) -> HttpResponse:
    plans = [(plan, list(zip(plan.events(), plan.steps, strict=True))) for plan in plans_of(study)]
    return render(request, "protocols/list.html", {"plans": plans})


@study_view(Study, Right.MANAGE)
def new_protocol(request: HttpRequest, study: Study) -> HttpResponse:
    return _edit(request, Protocol(study=study), _plan(study, request.GET.get("from")))


@study_view(Protocol, Right.MANAGE)
def edit_protocol(request: HttpRequest, protocol: Protocol) -> HttpResponse:
    if "remove" in request.POST:
        services.remove_protocol(signed_in(request), protocol)
        return redirect("protocols", protocol.study_id)
    return _edit(request, protocol, _plan(protocol.study, f"own-{protocol.pk}"))


def _plan(study: Study, key: str | None) -> Plan | None:
    return next((plan for plan in plans_of(study) if plan.key == key), None)


def _edit(request: HttpRequest, protocol: Protocol, shown: Plan | None) -> HttpResponse:
    shown = shown or Plan("", "", ())
    rows = [
        {
            "order": order,
            "label": step.label,
            "duration": f"{step.duration_s:g}",
            "instruction": step.instruction,
        }
        for order, step in enumerate(shown.steps, 1)
    ]
    form = ProtocolForm(request.POST or None, initial={"name": shown.name, "marks": ", ".join(shown.marks)})
    steps = StepFormSet(request.POST or None, initial=rows)
    if form.is_valid() and steps.is_valid():
        typed = [
            (row["order"] or place, row)
            for place, row in enumerate(steps.cleaned_data, 1)
            if row.get("label")
        ]
        ordered = [
            Step(row["label"], row["duration"], row["instruction"])
            for _, row in sorted(typed, key=lambda each: each[0])
        ]
        try:
            services.save_protocol(signed_in(request), protocol, steps=ordered, **form.cleaned_data)
            return redirect("protocols", protocol.study_id)
        except InputError as error:
            form.add_error(None, str(error))
    return render(
        request, "protocols/form.html", {"form": form, "steps": steps, "protocol": protocol, "tests": TESTS}
    )


@study_view(Result, Right.ENTER)
@require_POST
def apply_protocol(request: HttpRequest, result: Result) -> HttpResponse:
    plan = _plan(result.study, request.POST.get("protocol"))
    if plan is None:
        raise InputError("Choose one of the study's protocols.")
    try:
        start_s = text.parse_elapsed(request.POST.get("start") or "0")
    except ValueError:
        raise InputError("Give the protocol's start in seconds, such as 90, or as 1:30.") from None
    if dropped := services.apply_protocol(signed_in(request), result, plan, start_s):
        labels = ", ".join(each.label for each in dropped)
        messages.warning(request, f"The recording ends before these phases, which were left out: {labels}.")
    return redirect(result.session)
