# From the top of the checkout: docker build --file cluster/Dockerfile --tag bapga .
FROM python:3.11-slim

# KubeRay's health checks use wget.
RUN apt-get update && apt-get install --yes --no-install-recommends wget && rm -rf /var/lib/apt/lists/*

COPY pyproject.toml constraints.txt README.md /opt/bapga/
COPY bapga /opt/bapga/bapga
RUN pip install --no-cache-dir --constraint /opt/bapga/constraints.txt /opt/bapga

RUN useradd --create-home --uid 1000 bapga
USER 1000
WORKDIR /home/bapga
COPY configs configs
ENV RAY_AUTH_MODE=token RAY_JOB_START_TIMEOUT_SECONDS=1800 RAY_USAGE_STATS_ENABLED=0 MLFLOW_DISABLE_TELEMETRY=true

# Numba's cache holds for one kind of CPU. These make it hold for every node of this architecture.
ENV NUMBA_CPU_NAME=generic NUMBA_CPU_FEATURES=""
RUN bapga compile

CMD ["bapga", "--help"]
