from django.urls import path

from apps.protocols import views

urlpatterns = [
    path("studies/<int:pk>/protocols/", views.protocols, name="protocols"),
    path("studies/<int:pk>/protocols/new/", views.new_protocol, name="new_protocol"),
    path("protocols/<int:pk>/", views.edit_protocol, name="edit_protocol"),
    path("results/<int:pk>/protocol/", views.apply_protocol, name="apply_protocol"),
]
