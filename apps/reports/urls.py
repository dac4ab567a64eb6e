from django.urls import path

from apps.reports import views

urlpatterns = [
    path("results/<int:pk>/report.pdf", views.report, name="report"),
    path("results/<int:pk>/review/", views.review, name="review"),
    path("signed/<int:pk>.pdf", views.signed_report, name="signed_report"),
    path("sessions/<int:pk>/answer/", views.answer, name="answer"),
    path("sessions/<int:pk>/reopen/", views.reopen, name="reopen"),
]
