# Mosquitto keeps nothing. Beside it, `loadweave logins` copies the meters' password hashes from the database.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: broker
spec:
  replicas: 1
  strategy: {type: Recreate}  # Two brokers would split the fleet.
  selector:
    matchLabels: {app: broker}
  template:
    metadata:
      labels: {app: broker}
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
      containers:
        - name: mosquitto
          image: loadweave-broker
          ports:
            - {name: mqtt, containerPort: 1883}
          startupProbe: {tcpSocket: {port: 1883}, periodSeconds: 5, failureThreshold: 120}
          livenessProbe: {tcpSocket: {port: 1883}, periodSeconds: 20}
          readinessProbe: {tcpSocket: {port: 1883}, periodSeconds: 10}
          resources:
            requests: {cpu: 100m, memory: 128Mi}
            limits: {cpu: "1", memory: 1Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: passwords, mountPath: /mosquitto/auth, readOnly: true}
            - {name: scratch, mountPath: /tmp}
        - name: logins
          image: loadweave
          args: [logins]
          env:
            - {name: LOADWEAVE_BROKER_PASSWORDS, value: /auth/passwords}
            - {name: LOADWEAVE_LOG_FORMAT, value: json}
            - name: LOADWEAVE_DATABASE_URL
              valueFrom: {secretKeyRef: {name: aggregator, key: database-url}}
            - name: LOADWEAVE_BROKER_PASSWORD
              valueFrom: {secretKeyRef: {name: aggregator, key: broker-password}}
          readinessProbe: {exec: {command: [test, -s, /auth/passwords]}, periodSeconds: 10}
          resources:
            requests: {cpu: 20m, memory: 128Mi}
            limits: {cpu: 500m, memory: 512Mi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: passwords, mountPath: /auth}
      volumes:
        - {name: passwords, emptyDir: {}}
        - {name: scratch, emptyDir: {}}
---
apiVersion: v1
kind: Service
metadata:
  name: broker
spec:
  selector: {app: broker}
  ports:
    - {name: mqtt, port: 1883}
