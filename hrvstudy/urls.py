from django.urls import include, path

urlpatterns = [
    path("", include(f"apps.{name}.urls"))
    for name in ("accounts", "studies", "recordings", "analyses", "imports", "cohorts", "reports", "portal")
]
