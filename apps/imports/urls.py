from django.urls import path

from apps.imports.views import batches, measurements, subjects, uploads

urlpatterns = [
    path("subjects/<int:pk>/upload/", uploads.upload, name="upload"),
    path("sessions/<int:pk>/edit/", uploads.edit_session, name="edit_session"),
    path("sessions/<int:pk>/files/", uploads.add_files, name="add_files"),
    path("sessions/<int:pk>/events/", uploads.add_event, name="add_event"),
    path("events/<int:pk>/remove/", uploads.remove_event, name="remove_event"),
    path("results/<int:pk>/measurements/", measurements.measurements, name="measurements"),
    path("recordings/<int:pk>/reading/", uploads.correct_reading, name="correct_reading"),
    path("recordings/<int:pk>/leave-out/", uploads.leave_out, name="leave_out"),
    path("studies/<int:pk>/import/", batches.draft, name="draft"),
    path("studies/<int:pk>/import/files/", batches.add_to_draft, name="add_to_draft"),
    path("imports/<int:pk>/", batches.outcome, name="batch"),
    path("imports/<int:pk>/change/", batches.change_draft, name="change_draft"),
    path("studies/<int:pk>/subjects/import/", subjects.import_subjects, name="import_subjects"),
]
