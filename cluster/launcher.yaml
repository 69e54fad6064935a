# Ray's cluster launcher, on AWS. From the checkout:
#   pip wheel --no-deps -w dist .
#   ray up cluster/launcher.yaml
#   ray exec cluster/launcher.yaml 'heco launch +sweep=paper ray.address=auto'
#   ray rsync-down cluster/launcher.yaml storage/results/ storage/results/
#   ray down cluster/launcher.yaml
# `ray up` copies your token (~/.ray/auth_token, made if missing) to every node.
cluster_name: heco
max_workers: 16

provider:
  type: aws
  region: eu-west-1
auth:
  ssh_user: ubuntu

head_node_type: head
available_node_types:
  head:
    node_config:
      InstanceType: m7i.xlarge
      # Ray's default is Ubuntu 18.04, which no wheel of pyarrow fits. The head looks this name up for its workers, so
      # allow its role ssm:GetParameters, or write the id that `aws ssm get-parameter --name /aws/service/…` prints.
      ImageId: &image resolve:ssm:/aws/service/canonical/ubuntu/server/24.04/stable/current/amd64/hvm/ebs-gp3/ami-id
      BlockDeviceMappings: &disk [{DeviceName: /dev/sda1, Ebs: {VolumeSize: 40}}]
    resources: {CPU: 0}  # leaves the head to the driver
  worker:
    resources: {}
    min_workers: 0
    max_workers: 16
    node_config:
      InstanceType: c7i.16xlarge
      ImageId: *image
      BlockDeviceMappings: *disk
      InstanceMarketOptions: {MarketType: spot}  # the runs of a node that is taken away are done elsewhere

file_mounts:
  ~/dist: dist

setup_commands:
  - cloud-init status --wait || true
  - sudo apt-get update && sudo apt-get -o DPkg::Lock::Timeout=300 install -y python3-venv
  - test -d ~/venv || python3 -m venv ~/venv
  - ~/venv/bin/pip install "$(ls ~/dist/heco-*.whl)" 'ray[default]' boto3
  - grep -q venv/bin ~/.bashrc || echo 'export PATH=~/venv/bin:$PATH' >> ~/.bashrc
head_setup_commands: []

head_start_ray_commands:
  - ray stop
  - ulimit -n 65536; RAY_AUTH_MODE=token ray start --head --port=6379 --disable-usage-stats
    --autoscaling-config=~/ray_bootstrap_config.yaml
worker_start_ray_commands:
  - ray stop
  - ulimit -n 65536; RAY_AUTH_MODE=token ray start --address=$RAY_HEAD_IP:6379
