apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [sweep.yaml]
components: [../common]
configMapGenerator:
  - name: cachereplay-sweep
    files: [sweep.job]
