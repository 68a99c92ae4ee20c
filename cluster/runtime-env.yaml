# Brings bapga to a cluster that has only Ray. Paths count from where `ray job submit` runs: the top of this checkout.
working_dir: .
py_modules:
  - bapga
excludes:
  - .git
  - .venv
  - __pycache__
  - node_modules
  - /results
  - /mlartifacts
  - /mlflow.db*
# The versions are those of constraints.txt. mlflow-skinny is MLflow's client, without its server and UI.
pip:
  - alembic==1.20.1
  - chardet==7.8.0
  - cloudpickle==3.1.3
  - filelock==4.6.1
  - Jinja2==3.1.6
  - lazy-loader==0.6
  - llvmlite==0.50.0
  - loky==3.7.0
  - lxml==6.2.1
  - numba==0.68.1
  - numpy==2.4.6
  - platformdirs==4.15.1
  - psutil==7.2.2
  - pydantic==2.14.4
  - python-calamine==0.11.0
  - PyYAML==6.0.5
  - rich==15.0.0
  - scipy==1.17.1
  - selectolax==1.0.2
  - tomli_w==1.2.0
  - typer==0.29.4
  - tzdata==2026.6
  - xlrd==2.0.2
  - mlflow-skinny==3.19.0
  - SQLAlchemy==2.1.10
config:
  # The head must allow as long with RAY_JOB_START_TIMEOUT_SECONDS, or it fails the job after 900 s.
  setup_timeout_seconds: 1800
