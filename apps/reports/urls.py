from django.urls import path

from apps.reports import views

urlpatterns = [path("results/<int:pk>/report.pdf", views.report, name="report")]
