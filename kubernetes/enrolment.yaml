# Enrols each gateway with its shard's ids. Delete it, and the next apply runs it again.
apiVersion: batch/v1
kind: Job
metadata:
  name: enrolment
spec:
  backoffLimit: 10
  template:
    spec:
      restartPolicy: OnFailure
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
        - name: enrolment
          image: loadweave
          command:
            - sh
            - -ec
            - |
              # Homes may move between shards, so every gateway is revoked first.
              enrolled=`loadweave meter list`
              for name in `echo "$enrolled" | grep -Eo '^gateway-[0-9]+ '`; do loadweave meter revoke "$name"; done
              for shard in `seq "$GATEWAYS"`; do
                name=gateway-`expr "$shard" - 1 || true`
                loadweave meter enrol "$name" --fleet /fleet/fleet.json --shard "$shard/$GATEWAYS" \
                  --limit-kw "$LIMIT_KW" --password-file "/passwords/$name" >/dev/null
              done
          envFrom:
            - configMapRef: {name: fleet}
          env:
            - {name: LOADWEAVE_URL, value: "http://aggregator:8000"}
            - name: LOADWEAVE_API_TOKEN
              valueFrom: {secretKeyRef: {name: aggregator, key: api-token}}
          resources:
            requests: {cpu: 100m, memory: 256Mi}
            limits: {cpu: "1", memory: 4Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: fleet, mountPath: /fleet, readOnly: true}
            - {name: passwords, mountPath: /passwords, readOnly: true}
      volumes:
        - {name: fleet, persistentVolumeClaim: {claimName: fleet, readOnly: true}}
        - {name: passwords, secret: {secretName: gateways}}
