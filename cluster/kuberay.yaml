# One launch as a KubeRay job (operator 1.6 or later), on a cluster that ends with it.
# Push the image of cluster/Dockerfile, name it and your bucket below, then:
#   kubectl create secret generic heco-store --from-literal=AWS_ACCESS_KEY_ID=… --from-literal=AWS_SECRET_ACCESS_KEY=…
#   kubectl apply -f cluster/kuberay.yaml
# Afterwards, anywhere: heco analyze +sweep=paper store=s3://BUCKET/heco
apiVersion: ray.io/v1
kind: RayJob
metadata:
  name: heco
spec:
  entrypoint: heco launch +sweep=paper store=s3://BUCKET/heco
  backoffLimit: 2  # a new attempt does only what is missing
  shutdownAfterJobFinishes: true
  rayClusterSpec:
    rayVersion: "2.61.0"
    authOptions:
      mode: token  # the operator makes the token and gives it to every pod
    headGroupSpec:
      rayStartParams:
        num-cpus: "0"  # leaves the head to the driver
      template:
        spec:
          containers:
            - name: head
              image: &image REGISTRY/heco:latest
              envFrom:
                - secretRef: {name: heco-store}  # only the driver touches the store
              resources:
                limits: {cpu: "2", memory: 8Gi}
    workerGroupSpecs:
      - groupName: workers
        replicas: 8
        minReplicas: 8
        maxReplicas: 8
        rayStartParams: {}
        template:
          spec:
            containers:
              - name: worker
                image: *image
                resources:
                  limits: {cpu: "16", memory: 16Gi}
