from django.urls import path

from apps.analyses.views import compare, editor, plots, results, settings

urlpatterns = [
    path("sessions/<int:pk>/progress/", results.progress, name="progress"),
    path("sessions/<int:pk>/analyse/", results.analyse_again, name="analyse_again"),
    path("sessions/<int:pk>/editor/", editor.editor, name="editor"),
    path("subjects/<int:pk>/compare/", compare.compare, name="compare"),
    path("results/<int:pk>/timeline/", plots.timeline, name="timeline"),
    path("results/<int:pk>/moment/", plots.moment, name="moment"),
    path("results/<int:pk>/stretch/", plots.stretch, name="stretch"),
    path("results/<int:pk>/editor/view/", editor.view, name="editor_view"),
    path("results/<int:pk>/editor/snap/", editor.snapped, name="editor_snap"),
    path("results/<int:pk>/edits/", editor.save, name="save_edits"),
    path("results/<int:pk>/segments/", results.save_segment, name="save_segment"),
    path("segments/<int:pk>/remove/", results.remove_segment, name="remove_segment"),
    path("studies/<int:pk>/settings/", settings.overview, name="settings"),
    path("studies/<int:pk>/settings/edit/", settings.edit, name="edit_settings"),
    path("studies/<int:pk>/settings/progress/", settings.progress, name="reanalysis_progress"),
    path("studies/<int:pk>/reanalyse/", settings.reanalyse, name="reanalyse"),
]
