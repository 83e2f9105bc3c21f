# Airflow with Celery workers. Run `make compose-env` once, then `docker compose up --build --scale worker=3`.

x-airflow: &airflow
  build:
    context: .
    args:
      SETTLEMENT_UID: ${SETTLEMENT_UID:-50000}
  restart: unless-stopped
  environment: &environment
    AIRFLOW__CORE__EXECUTOR: CeleryExecutor
    AIRFLOW__CORE__LOAD_EXAMPLES: "false"
    AIRFLOW__CORE__EXECUTION_API_SERVER_URL: http://api-server:8080/execution/
    AIRFLOW__CORE__FERNET_KEY: ${AIRFLOW_FERNET_KEY:?run make compose-env}
    AIRFLOW__API__SECRET_KEY: ${AIRFLOW_API_SECRET:?run make compose-env}
    AIRFLOW__API_AUTH__JWT_SECRET: ${AIRFLOW_JWT_SECRET:?run make compose-env}
    AIRFLOW__DATABASE__SQL_ALCHEMY_CONN: postgresql+psycopg://airflow:${POSTGRES_PASSWORD}@postgres/airflow
    AIRFLOW__CELERY__RESULT_BACKEND: db+postgresql+psycopg://airflow:${POSTGRES_PASSWORD}@postgres/airflow
    AIRFLOW__CELERY__BROKER_URL: redis://:${REDIS_PASSWORD}@redis:6379/0
    # DuckDB spreads each task over every core, and a day of SPP's size takes over a gigabyte.
    AIRFLOW__CELERY__WORKER_CONCURRENCY: "2"
    AIRFLOW__SCHEDULER__ENABLE_HEALTH_CHECK: "true"
    AIRFLOW_CONN_SMTP_DEFAULT: ${AIRFLOW_CONN_SMTP_DEFAULT:-}
    # To use a bucket in place of the volume and ./inbox, set these in .env.
    SETTLEMENT_STORE: ${SETTLEMENT_STORE_ADDRESS:-/data/store}
    SETTLEMENT_INBOX: ${SETTLEMENT_INBOX_ADDRESS:-/data/inbox}
    SETTLEMENT_CACHE_GB: ${SETTLEMENT_CACHE_GB:-}
    AWS_ENDPOINT_URL:
    AWS_DEFAULT_REGION:
    AWS_ACCESS_KEY_ID:
    AWS_SECRET_ACCESS_KEY:
    AWS_SESSION_TOKEN:
    AWS_CA_BUNDLE:
    AWS_MAX_ATTEMPTS:
    SETTLEMENT_S3_SECONDS:
    SETTLEMENT_NOTIFIER: ${SETTLEMENT_NOTIFIER:-}
    SETTLEMENT_RETRY_SECONDS: ${SETTLEMENT_RETRY_SECONDS:-}
    SETTLEMENT_TASK_MINUTES: ${SETTLEMENT_TASK_MINUTES:-}
    SETTLEMENT_APPROVAL_HOURS: ${SETTLEMENT_APPROVAL_HOURS:-}
  volumes:
    - store:/data/store
    - ./inbox:/data/inbox
    - logs:/opt/airflow/logs
    - ./config:/opt/airflow/config:ro
  depends_on: &ready
    migrate:
      condition: service_completed_successfully
    redis:
      condition: service_healthy

x-health: &health
  interval: 30s
  timeout: 30s
  retries: 5
  start_period: 60s

services:
  postgres:
    image: postgres:16
    restart: unless-stopped
    environment:
      POSTGRES_USER: airflow
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?run make compose-env}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      test: pg_isready --host 127.0.0.1 --username airflow
      interval: 5s
      retries: 12

  redis:
    image: redis:7.2
    restart: unless-stopped
    command: ["redis-server", "--requirepass", "${REDIS_PASSWORD:?run make compose-env}"]
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD}
    healthcheck:
      test: redis-cli ping | grep -q PONG
      interval: 5s
      retries: 12

  migrate:
    <<: *airflow
    command: airflow db migrate
    restart: "no"
    depends_on:
      postgres:
        condition: service_healthy

  api-server:
    <<: *airflow
    environment:
      <<: *environment
      AIRFLOW__CORE__SIMPLE_AUTH_MANAGER_PASSWORDS_FILE: /opt/airflow/passwords.json
      PASSWORDS: '{"admin": "${AIRFLOW_ADMIN_PASSWORD:?run make compose-env}"}'
    command: ["sh", "-c", "umask 077 && printenv PASSWORDS > passwords.json && exec airflow api-server"]
    ports:
      - 127.0.0.1:8080:8080
    healthcheck:
      <<: *health
      test: curl --fail --silent http://127.0.0.1:8080/api/v2/monitor/health

  scheduler:
    <<: *airflow
    command: airflow scheduler --skip-serve-logs
    healthcheck:
      <<: *health
      test: curl --fail --silent http://127.0.0.1:8974/health

  dag-processor:
    <<: *airflow
    command: airflow dag-processor
    healthcheck:
      <<: *health
      test: airflow jobs check --job-type DagProcessorJob --local

  triggerer:
    <<: *airflow
    command: airflow triggerer --skip-serve-logs
    healthcheck:
      <<: *health
      test: airflow jobs check --job-type TriggererJob --local

  worker:
    <<: *airflow
    command: airflow celery worker --skip-serve-logs
    environment:
      <<: *environment
      # The signal goes to Celery alone, which then lets its tasks finish.
      DUMB_INIT_SETSID: "0"
    stop_grace_period: 2m
    depends_on:
      <<: *ready
      api-server:
        condition: service_healthy
    healthcheck:
      <<: *health
      test: celery --app airflow.providers.celery.executors.celery_executor.app inspect ping -d "celery@$$(hostname)"

volumes:
  logs:
  postgres:
  store:
