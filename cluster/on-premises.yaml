# Machines of your own, reached by SSH: ray up cluster/on-premises.yaml
# Keep them on a private network: Ray's traffic is not encrypted. Before the launch, each needs:
# - rsync, as does this machine. The launcher copies files with it before it runs any command of this file.
# - python3.11 with venv, at the same patch version on all. Ray refuses a node whose Python or Ray differs from the
#   head's, even as 3.11.2 from 3.11.9. The set-up below installs the same Ray on all.
cluster_name: bapga

provider:
  type: local
  head_ip: 10.0.0.10
  worker_ips: [10.0.0.11, 10.0.0.12]

auth:
  ssh_user: bapga
  # The launcher copies this key to the head, which logs in to the workers with it. Name one that serves this cluster
  # alone and has no passphrase.
  ssh_private_key: ~/.ssh/id_ed25519

# Only Ray is installed. bapga comes with each job, through runtime-env.yaml.
setup_commands:
  - test -d ~/ray-venv || python3.11 -m venv ~/ray-venv
  - ~/ray-venv/bin/pip install --quiet 'ray[default]==2.61.0'
  - grep -q ray-venv ~/.bashrc || echo 'export PATH="$HOME/ray-venv/bin:$PATH"' >> ~/.bashrc

# The launcher copies this machine's ~/.ray/auth_token to every node. `ray dashboard` tunnels to the dashboard.
# The launcher's default autoscaler, v2, counts the head as one of the workers, and so leaves one machine out.
head_start_ray_commands:
  - ~/ray-venv/bin/ray stop
  - >-
    GRPC_ENABLE_FORK_SUPPORT=0 RAY_AUTH_MODE=token RAY_JOB_START_TIMEOUT_SECONDS=1800 RAY_enable_autoscaler_v2=0
    ~/ray-venv/bin/ray start --head --port=6379
    --dashboard-host=127.0.0.1 --disable-usage-stats --autoscaling-config=~/ray_bootstrap_config.yaml
worker_start_ray_commands:
  - ~/ray-venv/bin/ray stop
  - RAY_AUTH_MODE=token ~/ray-venv/bin/ray start --address=$RAY_HEAD_IP:6379 --disable-usage-stats
