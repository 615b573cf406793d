# What every pod shares: the image, and a security context that meets the "restricted" standard.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
images:
  - name: cachereplay
    newName: cachereplay  # Put your registry here.
    newTag: latest
patches:
  - target: {kind: StatefulSet|Job}
    patch: |-
      - {op: add, path: /spec/template/spec/automountServiceAccountToken, value: false}
      # Service links would set CACHEREPLAY_* variables.
      - {op: add, path: /spec/template/spec/enableServiceLinks, value: false}
      - op: add
        path: /spec/template/spec/securityContext
        value: {runAsNonRoot: true, fsGroup: 10001, seccompProfile: {type: RuntimeDefault}}
      - op: add
        path: /spec/template/spec/containers/0/securityContext
        value: {allowPrivilegeEscalation: false, readOnlyRootFilesystem: true, capabilities: {drop: [ALL]}}
  - target: {kind: CronJob}
    patch: |-
      - {op: add, path: /spec/jobTemplate/spec/template/spec/automountServiceAccountToken, value: false}
      - {op: add, path: /spec/jobTemplate/spec/template/spec/enableServiceLinks, value: false}
      - op: add
        path: /spec/jobTemplate/spec/template/spec/securityContext
        value: {runAsNonRoot: true, fsGroup: 10001, seccompProfile: {type: RuntimeDefault}}
      - op: add
        path: /spec/jobTemplate/spec/template/spec/containers/0/securityContext
        value: {allowPrivilegeEscalation: false, readOnlyRootFilesystem: true, capabilities: {drop: [ALL]}}
