# Machines of your own, reached by SSH: ray up cluster/on-premises.yaml
# Each needs python3.11 with venv. Keep them on a private network: Ray's traffic is not encrypted.
cluster_name: bapga

provider:
  type: local
  head_ip: 10.0.0.10
  worker_ips: [10.0.0.11, 10.0.0.12]

auth:
  ssh_user: bapga
  ssh_private_key: ~/.ssh/id_ed25519

# Only Ray is installed. bapga comes with each job, through runtime-env.yaml.
setup_commands:
  - test -d ~/ray-venv || python3.11 -m venv ~/ray-venv
  - ~/ray-venv/bin/pip install --quiet 'ray[default]==2.61.0'
  - grep -q ray-venv ~/.bashrc || echo 'export PATH="$HOME/ray-venv/bin:$PATH"' >> ~/.bashrc

# The launcher copies this machine's ~/.ray/auth_token to every node. `ray dashboard` tunnels to the dashboard.
head_start_ray_commands:
  - ~/ray-venv/bin/ray stop
  - >-
    RAY_AUTH_MODE=token ~/ray-venv/bin/ray start --head --port=6379 --dashboard-host=127.0.0.1 --disable-usage-stats
    --autoscaling-config=~/ray_bootstrap_config.yaml
worker_start_ray_commands:
  - ~/ray-venv/bin/ray stop
  - RAY_AUTH_MODE=token ~/ray-venv/bin/ray start --address=$RAY_HEAD_IP:6379 --disable-usage-stats
