FROM python:3.11-slim-bookworm

ARG SETTLEMENT_UID=50000
ENV AIRFLOW_HOME=/opt/airflow \
    SETTLEMENT_STORE=/data/store \
    SETTLEMENT_INBOX=/data/inbox

RUN apt-get update \
    && apt-get install --yes --no-install-recommends curl dumb-init \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid "$SETTLEMENT_UID" --create-home settlement \
    && install --directory --owner settlement /opt/airflow /opt/airflow/logs /data/store /data/inbox

COPY pyproject.toml README.md requirements.txt /src/
COPY settlement /src/settlement
COPY dags /src/dags
COPY sql /src/sql
COPY expectations /src/expectations
RUN pip install --no-cache-dir uv==0.13.15 \
    && uv pip install --system --no-cache --compile-bytecode --constraints /src/requirements.txt "/src[cluster,s3]"

RUN settle dags --out /opt/airflow/dags
USER settlement
WORKDIR /opt/airflow
ENTRYPOINT ["dumb-init", "--"]
CMD ["airflow", "version"]
