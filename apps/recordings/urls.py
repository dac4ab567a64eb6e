from django.urls import path

from apps.recordings import views

urlpatterns = [path("files/<int:pk>/", views.download, name="download_original")]
