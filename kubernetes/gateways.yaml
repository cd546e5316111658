# The pod gateway-I hosts shard I + 1 of the fleet file, and logs in under its own name.
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: gateway
spec:
  replicas: 4
  serviceName: gateway
  podManagementPolicy: Parallel
  selector:
    matchLabels: {app: gateway}
  template:
    metadata:
      labels: {app: gateway}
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
        - name: gateway
          image: loadweave
          command:
            - sh
            - -c
            - >-
              exec loadweave gateway /fleet/fleet.json --name "$POD"
              --shard `expr "${POD##*-}" + 1`/"$GATEWAYS" --broker-password-file "/passwords/$POD"
          envFrom:
            - configMapRef: {name: fleet}
          env:
            - name: POD
              valueFrom: {fieldRef: {fieldPath: metadata.name}}
            - name: LOADWEAVE_THREADS
              valueFrom: {resourceFieldRef: {resource: limits.cpu}}
            - {name: LOADWEAVE_BROKER, value: "mqtt://broker"}
            - {name: LOADWEAVE_STATE_DIR, value: /data/state}
            - {name: LOADWEAVE_HEALTH_FILE, value: /tmp/connected}
            - {name: LOADWEAVE_LOG_FORMAT, value: json}
          # It has no liveness probe: it reconnects by itself, and a restart would lose the run in hand.
          readinessProbe:
            exec: {command: [sh, -c, "find /tmp/connected -mmin -1 | grep -q ."]}
            periodSeconds: 10
          resources:
            requests: {cpu: "1", memory: 1Gi}
            limits: {cpu: "2", memory: 4Gi}
          # On another kind of processor it compiles the kernels again, into the image's cache.
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: false
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: state, mountPath: /data}
            - {name: fleet, mountPath: /fleet, readOnly: true}
            - {name: passwords, mountPath: /passwords, readOnly: true}
      volumes:
        - {name: fleet, persistentVolumeClaim: {claimName: fleet, readOnly: true}}
        - {name: passwords, secret: {secretName: gateways}}
  volumeClaimTemplates:
    - metadata: {name: state}
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: {storage: 2Gi}
---
apiVersion: v1
kind: Service
metadata:
  name: gateway
spec:
  clusterIP: None
  selector: {app: gateway}
