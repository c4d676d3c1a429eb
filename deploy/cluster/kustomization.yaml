# The same service on a Redis Cluster of three primaries, each with a replica. It needs the same Secret.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [../base, create.yaml]
patches:
  - path: redis.yaml
  - path: network.yaml
  - path: api.yaml
  - path: worker.yaml
images:
  - name: incsampler
    newName: incsampler # where you pushed the image
    newTag: 0.3.0
