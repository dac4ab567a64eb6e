from django.urls import path

from apps.cohorts import views

urlpatterns = [path("studies/<int:pk>/export.csv", views.export_csv, name="export_csv")]
