from django.urls import path

from apps.studies import views

urlpatterns = [
    path("studies/new/", views.new_study, name="new_study"),
    path("studies/<int:pk>/edit/", views.edit_study, name="edit_study"),
    path("studies/<int:pk>/members/", views.members, name="members"),
    path("members/<int:pk>/", views.change_member, name="change_member"),
    path("studies/<int:pk>/subjects/new/", views.new_subject, name="new_subject"),
    path("subjects/<int:pk>/edit/", views.edit_subject, name="edit_subject"),
    path("sessions/<int:pk>/archive/", views.archive_session, name="archive_session"),
]
