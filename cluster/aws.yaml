# An autoscaling cluster on AWS, with private addresses only: ray up cluster/aws.yaml
# Fill in the three placeholders, and run the launcher from inside the VPC or over a VPN, on a machine with boto3 and
# rsync. The subnet needs a NAT gateway for packages. The security group should admit its own members, and SSH from your
# network alone: without one named here, the launcher makes a group that opens SSH to the world.
cluster_name: bapga
max_workers: 16
idle_timeout_minutes: 5

provider:
  type: aws
  region: eu-west-1
  use_internal_ips: true
  cache_stopped_nodes: false

auth:
  ssh_user: admin

head_node_type: head
available_node_types:
  head:
    # The head's cores are left to the drivers. Results lie on its disk, which goes with `ray down`.
    resources: {CPU: 0}
    node_config:
      InstanceType: m7i.xlarge
      # Debian 12, whose Python is 3.11.
      ImageId: &image ami-DEBIAN-12
      SubnetIds: &subnets [subnet-PRIVATE]
      SecurityGroupIds: &groups [sg-CLUSTER]
      BlockDeviceMappings: &disks
        - {DeviceName: /dev/xvda, Ebs: {VolumeSize: 50, Encrypted: true}}
      # The launcher copies files with rsync before it runs any command of this file. cloud-init runs `bootcmd` before
      # it lets SSH in, and would install `packages` only afterwards.
      UserData: &first_boot |
        #cloud-config
        bootcmd:
          - command -v rsync || (apt-get update -qq && DEBIAN_FRONTEND=noninteractive apt-get install -y -qq rsync)
  worker:
    # Workers start when a job asks for CPUs. Give the job a --wait that covers their boot and set-up.
    min_workers: 0
    max_workers: 16
    resources: {}
    node_config:
      InstanceType: c7i.4xlarge
      InstanceMarketOptions: {MarketType: spot}
      ImageId: *image
      SubnetIds: *subnets
      SecurityGroupIds: *groups
      BlockDeviceMappings: *disks
      UserData: *first_boot

initialization_commands:
  - sudo apt-get update -qq && sudo apt-get install -y -qq python3-venv

# Only Ray is installed. bapga comes with each job, through runtime-env.yaml.
setup_commands:
  - test -d ~/ray-venv || python3.11 -m venv ~/ray-venv
  - ~/ray-venv/bin/pip install --quiet 'ray[default]==2.61.0' boto3
  - grep -q ray-venv ~/.bashrc || echo 'export PATH="$HOME/ray-venv/bin:$PATH"' >> ~/.bashrc
head_setup_commands: []

# The launcher copies this machine's ~/.ray/auth_token to every node. `ray dashboard` tunnels to the dashboard.
head_start_ray_commands:
  - ~/ray-venv/bin/ray stop
  - >-
    ulimit -n 65536; GRPC_ENABLE_FORK_SUPPORT=0 RAY_AUTH_MODE=token RAY_JOB_START_TIMEOUT_SECONDS=1800
    ~/ray-venv/bin/ray start --head --port=6379
    --dashboard-host=127.0.0.1 --disable-usage-stats --autoscaling-config=~/ray_bootstrap_config.yaml
worker_start_ray_commands:
  - ~/ray-venv/bin/ray stop
  - ulimit -n 65536; RAY_AUTH_MODE=token ~/ray-venv/bin/ray start --address=$RAY_HEAD_IP:6379 --disable-usage-stats
