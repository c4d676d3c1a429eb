apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: incsampler-redis
spec:
  replicas: 6
  podManagementPolicy: Parallel
  template:
    spec:
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: { app: incsampler, role: redis }
      containers:
        - name: redis
          # Without full coverage, the loss of one primary stops only its own sessions.
          args: [--dir, /data, --appendonly, "yes", --save, "", --maxmemory, 4gb, --maxmemory-policy, noeviction,
                 --requirepass, $(REDISCLI_AUTH), --masterauth, $(REDISCLI_AUTH), --cluster-enabled, "yes",
                 --cluster-node-timeout, "5000", --cluster-require-full-coverage, "no",
                 --cluster-announce-ip, $(POD_IP)]
          env:
            - name: POD_IP
              valueFrom: { fieldRef: { fieldPath: status.podIP } }
        # Servers know each other by address, and a restarted pod has a new one. If all restart at once, none can tell
        # the others. So while this one misses a peer, it asks each of them, by name, to meet it.
        - name: meet
          image: redis:7.2-alpine
          command: [sh, -c]
          args:
            - |
              trap 'exit 0' TERM
              while sleep 2; do
                timeout 5 redis-cli -h "$POD_IP" -p 6379 cluster nodes | grep -v handshake | grep -qE 'fail|disconnected' ||
                  continue
                for peer in $PEERS; do
                  timeout 2 redis-cli -h "$peer" -p 6379 cluster meet "$POD_IP" 6379 >/dev/null
                done
              done
          env:
            - name: REDISCLI_AUTH
              valueFrom: { secretKeyRef: { name: incsampler, key: redis-password } }
            - name: POD_IP
              valueFrom: { fieldRef: { fieldPath: status.podIP } }
            - name: PEERS
              value: >-
                incsampler-redis-0.incsampler-redis incsampler-redis-1.incsampler-redis
                incsampler-redis-2.incsampler-redis incsampler-redis-3.incsampler-redis
                incsampler-redis-4.incsampler-redis incsampler-redis-5.incsampler-redis
          resources:
            requests: { cpu: 10m, memory: 16Mi }
            limits: { memory: 64Mi }
          securityContext: { allowPrivilegeEscalation: false, readOnlyRootFilesystem: true, capabilities: { drop: [ALL] } }
