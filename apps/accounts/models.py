from django.contrib.auth.models import AbstractUser


class User(AbstractUser):
    """`is_superuser` marks an administrator, who creates studies and may do anything in each."""

    def __str__(self) -> str:
        return self.get_full_name() or self.username
