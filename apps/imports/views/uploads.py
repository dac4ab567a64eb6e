"""Files and events of one session."""

from collections.abc import Iterator
from contextlib import contextmanager

from django.contrib import messages
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import redirect, render
from django.views.decorators.http import require_POST

from apps.accounts.views import signed_in
from apps.analyses.selectors import current_result
from apps.imports import intake, services
from apps.imports.forms import EventForm, UploadForm, reading_form
from apps.recordings import store
from apps.recordings.models import Event, Recording
from apps.studies.access import Right, study_view
from apps.studies.forms import SessionForm
from apps.studies.models import Session, Subject
from hrvstudy.errors import InputError
from hrvstudy.physio import signal


def accepted(request: HttpRequest, url: str) -> HttpResponse:
    """The upload script asks for JSON; a plain form is sent on."""
    return redirect(url) if request.accepts("text/html") else JsonResponse({"url": url})


@contextmanager
def received(request: HttpRequest) -> Iterator[list[store.StoredFile]]:
    """The request's files in storage, where only those stay that the block has taken."""
    files: list[store.StoredFile] = []
    try:
        for upload in request.FILES.getlist("files"):
            files += intake.receive(upload)
        yield files
    finally:
        intake.discard_unused(files)


def _sorted(
    request: HttpRequest, files: list[store.StoredFile]
) -> tuple[list[list[store.StoredFile]], list[signal.Event]]:
    sorted_files = intake.sort_files(files)
    events: list[signal.Event] = []
    for sheet in sorted_files.event_sheets:
        try:
            events += intake.events_in(sheet)
        except InputError as error:
            messages.warning(request, f"The events in {sheet.name} were not added. {error}")
    return sorted_files.recordings, events


@study_view(Subject, Right.ENTER)
@require_POST
def upload(request: HttpRequest, subject: Subject) -> HttpResponse:
    form = UploadForm(request.POST, study=subject.study, subject=subject)
    if not form.is_valid():
        raise InputError(" ".join(f"{form[name].label}: {errors[0]}" for name, errors in form.errors.items()))
    with received(request) as files:
        groups, events = _sorted(request, files)
        if not groups:
            raise InputError("No recording came with the upload: choose the file that the device wrote.")
        done = services.import_session(
            signed_in(request), subject, groups, values=form.cleaned_data, events=events
        )
    if done.is_repeat:
        messages.warning(
            request, "This file was uploaded before, so no new session was made. Here is its session."
        )
    return accepted(request, done.session.get_absolute_url())


@study_view(Session, Right.ENTER)
@require_POST
def add_files(request: HttpRequest, session: Session) -> HttpResponse:
    with received(request) as files:
        if not services.add_to_session(signed_in(request), session, *_sorted(request, files)):
            messages.warning(request, "The upload held nothing that this session does not have already.")
    return accepted(request, session.get_absolute_url())


@study_view(Recording, Right.ENTER)
def correct_reading(request: HttpRequest, recording: Recording) -> HttpResponse:
    form = reading_form(recording, request.POST or None)
    if form.is_valid():
        offset_s, remember = form.cleaned_data.get("offset_s"), form.cleaned_data["remember"]
        services.correct_reading(signed_in(request), recording, form.options(), offset_s, remember)
        return redirect(recording.session)
    return render(request, "imports/reading.html", {"form": form, "recording": recording})


@study_view(Recording, Right.ENTER)
@require_POST
def leave_out(request: HttpRequest, recording: Recording) -> HttpResponse:
    services.set_left_out(signed_in(request), recording, "restore" not in request.POST)
    return redirect(recording.session)


@study_view(Session, Right.ENTER)
def edit_session(request: HttpRequest, session: Session) -> HttpResponse:
    form = SessionForm(request.POST or None, instance=Session.objects.get(pk=session.pk), study=session.study)
    if form.is_valid():
        services.edit_session(signed_in(request), session, **form.cleaned_data)
        return redirect(session)
    return render(request, "form_page.html", {"form": form, "title": f"Edit {session}", "back": session})


@study_view(Session, Right.ENTER)
@require_POST
def add_event(request: HttpRequest, session: Session) -> HttpResponse:
    form, result = EventForm(request.POST), current_result(session)
    if not form.is_valid():
        messages.error(
            request, " ".join(f"{name.title()}: {errors[0]}" for name, errors in form.errors.items())
        )
    elif result and form.cleaned_data["onset"] >= result.duration_s:
        messages.error(request, "The event begins after the recording ends: check its onset.")
    else:
        typed = form.cleaned_data
        onset_s = typed["onset"] - (result.origin_s if result else 0)
        event = signal.Event(onset_s, typed["duration"] or 0, typed["label"])
        services.add_to_session(signed_in(request), session, [], [event])
    return redirect(session)


@study_view(Event, Right.ENTER)
@require_POST
def remove_event(request: HttpRequest, event: Event) -> HttpResponse:
    services.remove_event(signed_in(request), event)
    return redirect(event.session)
