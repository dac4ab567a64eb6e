from django.db import models

from apps.studies.models import Created, Study


class Protocol(Created):
    """A study's own protocol. `steps` is a list of label, duration_s and instruction."""

    study = models.ForeignKey(Study, models.CASCADE, related_name="protocols")
    name = models.CharField(max_length=100)
    steps = models.JSONField()
    marks = models.JSONField(default=list)

    class Meta:
        ordering = ["name"]

    def __str__(self) -> str:
        return self.name
