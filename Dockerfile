# One image for every Airflow service in docker-compose.yml, and for the `ratecore` command.
FROM python:3.11-slim-bookworm

WORKDIR /src
COPY pyproject.toml README.md constraints.txt ./
COPY ratecore ratecore
COPY sql sql
COPY dags dags
RUN pip install --no-cache-dir --constraint constraints.txt ".[celery]"

# The services run as whoever owns the workspace, who has no account here: hence USER, HOME and the open modes.
ENV AIRFLOW_HOME=/airflow HOME=/airflow USER=ratecore \
    NUMBA_CACHE_DIR=/airflow/numba OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1
RUN mkdir --mode=1777 /airflow /airflow/logs && cp --recursive dags /airflow/dags

WORKDIR /airflow
USER 1000:1000
CMD ["ratecore", "--help"]
