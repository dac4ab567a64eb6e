from apps.analyses import runner
from hrvstudy.celery import app


@app.task(name="analyses.run_jobs")
def run_jobs() -> None:
    """Takes the most urgent job first, whichever one this message was sent for."""
    runner.run_queued()
