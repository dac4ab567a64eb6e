from django.contrib.auth import views as auth
from django.urls import path, reverse_lazy

from apps.accounts import views
from apps.accounts.forms import ChangePasswordForm, ChoosePasswordForm

_password = {"template_name": "accounts/password.html", "success_url": reverse_lazy("home")}

urlpatterns = [
    path("setup/<str:token>/", views.setup, name="setup"),
    path("sign-in/", auth.LoginView.as_view(template_name="accounts/sign_in.html"), name="sign_in"),
    path("sign-out/", auth.LogoutView.as_view(), name="sign_out"),
    path(
        "password/",
        auth.PasswordChangeView.as_view(form_class=ChangePasswordForm, **_password),
        name="change_password",
    ),
    path(
        "password/<uidb64>/<token>/",
        auth.PasswordResetConfirmView.as_view(
            form_class=ChoosePasswordForm, post_reset_login=True, **_password
        ),
        name="choose_password",
    ),
    path("people/", views.people, name="people"),
    path("people/<int:pk>/", views.person, name="person"),
]
