apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [nightly.yaml]
components: [../common]
configMapGenerator:
  - name: cachereplay-nightly
    files: [nightly.job]
