# Needs the volume claims "cachereplay-logs" and "cachereplay-results".
apiVersion: batch/v1
kind: CronJob
metadata:
  name: cachereplay-nightly
spec:
  schedule: "30 6 * * *"
  timeZone: Etc/UTC
  concurrencyPolicy: Forbid
  jobTemplate:
    spec:
      backoffLimit: 3
      podFailurePolicy:
        rules:
          # Bad input and a missed threshold would come out the same again.
          - action: FailJob
            onExitCodes: {operator: In, values: [2, 3]}
      template:
        spec:
          restartPolicy: Never
          containers:
            - name: job
              image: cachereplay
              args:
                - job
                - run
                - /job/nightly.job
                - --server=cachereplay:50071
                - --tls-ca=/secrets/ca.crt
                - --token-file=/secrets/token
              resources:
                requests: {cpu: 250m, memory: 256Mi}
                limits: {memory: 512Mi}
              volumeMounts:
                - {name: job, mountPath: /job, readOnly: true}
                - {name: secrets, mountPath: /secrets, readOnly: true}
                - {name: logs, mountPath: /logs, readOnly: true}
                - {name: results, mountPath: /results}
          volumes:
            - {name: job, configMap: {name: cachereplay-nightly}}
            - name: secrets
              secret:
                secretName: cachereplay
                items: [{key: ca.crt, path: ca.crt}, {key: token, path: token}]
            - {name: logs, persistentVolumeClaim: {claimName: cachereplay-logs, readOnly: true}}
            - {name: results, persistentVolumeClaim: {claimName: cachereplay-results}}
