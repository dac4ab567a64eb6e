from typing import cast

from django.contrib import messages
from django.contrib.auth import login
from django.contrib.auth.decorators import login_not_required
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST

from apps.accounts import services
from apps.accounts.actors import require_administrator
from apps.accounts.forms import AdministratorForm
from apps.accounts.models import User
from hrvstudy.errors import InputError


def signed_in(request: HttpRequest) -> User:
    return cast(User, request.user)


@login_not_required
def setup(request: HttpRequest, token: str) -> HttpResponse:
    if not services.is_valid_setup_token(token):
        return render(request, "accounts/setup.html", status=410)
    form = AdministratorForm(request.POST or None)
    if form.is_valid():
        login(request, services.create_first_administrator(token, form.save(commit=False)))
        return redirect("home")
    return render(request, "accounts/setup.html", {"form": form})


def people(request: HttpRequest) -> HttpResponse:
    require_administrator(signed_in(request))
    return render(request, "accounts/people.html", {"people": User.objects.order_by("username")})


@require_POST
def person(request: HttpRequest, pk: int) -> HttpResponse:
    actor = signed_in(request)
    require_administrator(actor)
    user = get_object_or_404(User, pk=pk)
    if request.POST.get("action") == "link":
        link = request.build_absolute_uri(services.issue_password_path(actor, user))
        return render(request, "accounts/link.html", {"person": user, "link": link})
    try:
        services.set_active(actor, user, request.POST.get("action") == "activate")
    except InputError as error:
        messages.error(request, str(error))
    return redirect("people")
