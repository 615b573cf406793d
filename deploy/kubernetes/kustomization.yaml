# The server and the nightly job. A sweep runs once, so it is applied apart: kubectl apply -k sweep
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [server, nightly]
