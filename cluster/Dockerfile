# An image for heads and workers alike. From the checkout:
#   docker build -f cluster/Dockerfile -t heco .
FROM python:3.11-slim

# KubeRay's health checks call wget.
RUN apt-get update && apt-get install -y --no-install-recommends wget && rm -rf /var/lib/apt/lists/*

COPY pyproject.toml README.md LICENSE /src/
COPY heco /src/heco
COPY conf /src/conf
# ray[default] is for `ray job submit`, and boto3 for the cluster launcher on AWS.
RUN pip install --no-cache-dir /src "ray[default]" boto3 && rm -rf /src

RUN useradd --create-home --uid 1000 heco
USER heco
WORKDIR /home/heco

# Without this file a head asks cloud metadata addresses where it is, even with usage statistics off.
RUN echo '{}' > ray_bootstrap_config.yaml
# The token itself is given at run time, never built in.
ENV RAY_AUTH_MODE=token RAY_USAGE_STATS_ENABLED=0

CMD ["heco", "--help"]
