# One replica holds the lease and drives runs. The other serves the API too, and takes over if that one goes.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: aggregator
spec:
  replicas: 2
  strategy: {type: Recreate}  # Two versions must not share the database.
  selector:
    matchLabels: {app: aggregator}
  template:
    metadata:
      labels: {app: aggregator}
    spec:
      automountServiceAccountToken: false
      # Or a Service named `loadweave…` would set variables that look like settings.
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app: aggregator}
      containers:
        - name: aggregator
          image: loadweave
          args: [aggregator]
          env:
            - {name: LOADWEAVE_HOST, value: 0.0.0.0}
            - {name: LOADWEAVE_BROKER, value: "mqtt://broker"}
            - {name: LOADWEAVE_ROUND_DEADLINE_S, value: "120"}
            - {name: LOADWEAVE_WAIT_S, value: "300"}
            - {name: LOADWEAVE_LOG_FORMAT, value: json}
            - name: LOADWEAVE_DATABASE_URL
              valueFrom: {secretKeyRef: {name: aggregator, key: database-url}}
            - name: LOADWEAVE_API_TOKEN
              valueFrom: {secretKeyRef: {name: aggregator, key: api-token}}
            - name: LOADWEAVE_BROKER_PASSWORD
              valueFrom: {secretKeyRef: {name: aggregator, key: broker-password}}
          ports:
            - {name: http, containerPort: 8000}
          # A restart mends neither the database nor the broker, so only readiness asks /healthz.
          startupProbe: {tcpSocket: {port: 8000}, periodSeconds: 5, failureThreshold: 70}
          livenessProbe: {tcpSocket: {port: 8000}, periodSeconds: 20}
          readinessProbe: {httpGet: {path: /healthz, port: 8000}, periodSeconds: 10, timeoutSeconds: 5}
          resources:
            requests: {cpu: 500m, memory: 512Mi}
            limits: {cpu: "2", memory: 4Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: scratch, mountPath: /tmp}
      volumes:
        - {name: scratch, emptyDir: {}}
---
apiVersion: v1
kind: Service
metadata:
  name: aggregator
spec:
  selector: {app: aggregator}
  ports:
    - {name: http, port: 8000}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: aggregator
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app: aggregator}
