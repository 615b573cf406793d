# Needs the secret "cachereplay", with token, tls.crt, tls.key and ca.crt: see docs/deploy.md.
apiVersion: v1
kind: Service
metadata:
  name: cachereplay
spec:
  selector: {app.kubernetes.io/name: cachereplay, app.kubernetes.io/component: server}
  clusterIP: None
  ports:
    - {name: grpc, port: 50071}
    - {name: metrics, port: 9471}
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: cachereplay
spec:
  serviceName: cachereplay
  replicas: 1  # A store belongs to one process.
  selector:
    matchLabels: &labels {app.kubernetes.io/name: cachereplay, app.kubernetes.io/component: server}
  template:
    metadata:
      labels: *labels
    spec:
      containers:
        - name: server
          image: cachereplay
          args:
            - serve
            - --listen=0.0.0.0:50071
            - --metrics-listen=0.0.0.0:9471
            - --threads=4
            - --tls-cert=/secrets/tls.crt
            - --tls-key=/secrets/tls.key
            - --token-file=/secrets/token
          ports:
            - {name: grpc, containerPort: 50071}
            - {name: metrics, containerPort: 9471}
          # The kubelet's own gRPC probe cannot speak TLS.
          startupProbe:
            exec: &health
              command: [cachereplay, health, --server=localhost:50071, --tls-ca=/secrets/ca.crt]
            periodSeconds: 5
            timeoutSeconds: 10
            failureThreshold: 60
          readinessProbe: {exec: *health, periodSeconds: 15, timeoutSeconds: 10}
          livenessProbe: {exec: *health, periodSeconds: 30, timeoutSeconds: 10, failureThreshold: 6}
          resources:
            requests: {cpu: "2", memory: 8Gi}
            limits: {cpu: "4", memory: 8Gi}
          volumeMounts:
            - {name: store, mountPath: /var/lib/cachereplay}
            - {name: secrets, mountPath: /secrets, readOnly: true}
      volumes:
        - name: secrets
          secret: {secretName: cachereplay, defaultMode: 288}  # 0440
  volumeClaimTemplates:
    - metadata: {name: store}
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: {storage: 100Gi}
