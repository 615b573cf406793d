# Workers, and a collector that waits for them. Needs the volume claim "cachereplay-results".
apiVersion: batch/v1
kind: Job
metadata:
  name: cachereplay-sweep
spec:
  completionMode: Indexed
  completions: 4  # The N of --shard below.
  parallelism: 4
  backoffLimit: 12
  podFailurePolicy:
    rules:
      - action: Ignore  # An evicted worker starts again where it was.
        onPodConditions: [{type: DisruptionTarget, status: "True"}]
      - action: FailJob
        onExitCodes: {operator: In, values: [2]}
  template:
    spec:
      restartPolicy: Never
      containers:
        - name: worker
          image: cachereplay
          args:
            - job
            - run
            - /job/sweep.job
            - --shard=auto/4
            - --threads=2
            - --server=cachereplay:50071
            - --tls-ca=/secrets/ca.crt
            - --token-file=/secrets/token
          resources:
            requests: {cpu: "2", memory: 4Gi, ephemeral-storage: 10Gi}
            limits: {cpu: "2", memory: 4Gi}
          volumeMounts:
            - {name: job, mountPath: /job, readOnly: true}
            - {name: secrets, mountPath: /secrets, readOnly: true}
            - {name: scratch, mountPath: /tmp}
      volumes:
        - {name: job, configMap: {name: cachereplay-sweep}}
        - name: secrets
          secret:
            secretName: cachereplay
            items: [{key: ca.crt, path: ca.crt}, {key: token, path: token}]
        - {name: scratch, emptyDir: {}}
---
apiVersion: batch/v1
kind: Job
metadata:
  name: cachereplay-collect
spec:
  backoffLimit: 1
  template:
    spec:
      restartPolicy: Never
      containers:
        - name: collector
          image: cachereplay
          args:
            - job
            - collect
            - /job/sweep.job
            - --wait=24h
            - --server=cachereplay:50071
            - --tls-ca=/secrets/ca.crt
            - --token-file=/secrets/token
          resources:
            requests: {cpu: 100m, memory: 1Gi}
            limits: {memory: 2Gi}
          volumeMounts:
            - {name: job, mountPath: /job, readOnly: true}
            - {name: secrets, mountPath: /secrets, readOnly: true}
            - {name: results, mountPath: /results}
      volumes:
        - {name: job, configMap: {name: cachereplay-sweep}}
        - name: secrets
          secret:
            secretName: cachereplay
            items: [{key: ca.crt, path: ca.crt}, {key: token, path: token}]
        - {name: results, persistentVolumeClaim: {claimName: cachereplay-results}}
