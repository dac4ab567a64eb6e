from django.contrib.auth import forms as auth_forms

from apps.accounts import services
from apps.accounts.models import User


class AdministratorForm(auth_forms.UserCreationForm):
    class Meta:
        model = User
        fields = ["username", "first_name", "last_name"]


class ChoosePasswordForm(auth_forms.SetPasswordForm):
    def save(self, commit: bool = True) -> User:
        services.set_password(self.user, self.cleaned_data["new_password1"])
        return self.user


class ChangePasswordForm(ChoosePasswordForm, auth_forms.PasswordChangeForm):
    pass
