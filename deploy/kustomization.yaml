# Needs a Secret named incsampler, with the keys api-keys and redis-password: see docs/operations.md.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [base]
images:
  - name: incsampler
    newName: incsampler # where you pushed the image
    newTag: 0.3.0
