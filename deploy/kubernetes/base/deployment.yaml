apiVersion: apps/v1
kind: Deployment
metadata:
  name: streamsketch
spec:
  replicas: 2  # more than the costs topic has partitions would stand idle
  template:
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      terminationGracePeriodSeconds: 30  # above worker.shutdown_seconds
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
            matchLabels: {app.kubernetes.io/name: streamsketch}
      containers:
        - name: worker
          image: streamsketch:0.3.0
          args: [run, --config, /etc/streamsketch/config/config.yaml]
          envFrom:
            - configMapRef: {name: streamsketch-env}
          ports:
            - {name: metrics, containerPort: 9108}
          # /healthz answers while the worker compiles, learns or waits for Kafka, so this covers only the imports.
          startupProbe:
            httpGet: {path: /healthz, port: metrics}
            periodSeconds: 2
            timeoutSeconds: 2
            failureThreshold: 60
          livenessProbe:
            httpGet: {path: /healthz, port: metrics}
            periodSeconds: 15
            timeoutSeconds: 10
            failureThreshold: 4
          readinessProbe:
            httpGet: {path: /readyz, port: metrics}
            periodSeconds: 5
            timeoutSeconds: 5
            failureThreshold: 3
          # docs/deployment.md has the measurements behind these.
          resources:
            requests: {cpu: "1", memory: 1Gi}
            limits: {cpu: "2", memory: 1536Mi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          terminationMessagePolicy: FallbackToLogsOnError
          volumeMounts:
            - {name: config, mountPath: /etc/streamsketch/config, readOnly: true}
            - {name: model, mountPath: /etc/streamsketch/model, readOnly: true}
            - {name: kafka, mountPath: /etc/streamsketch/kafka, readOnly: true}
            - {name: tmp, mountPath: /tmp}
      volumes:
        - name: config
          configMap: {name: streamsketch-config}
        - name: model
          configMap: {name: streamsketch-model}
        - name: kafka
          secret: {secretName: streamsketch-kafka, optional: true, defaultMode: 0440}
        - name: tmp
          emptyDir: {sizeLimit: 64Mi}
