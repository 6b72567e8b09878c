- {op: replace, path: /kind, value: StatefulSet}
- {op: add, path: /spec/serviceName, value: streamsketch}
- {op: add, path: /spec/podManagementPolicy, value: Parallel}
- op: add
  path: /spec/template/spec/containers/0/volumeMounts/-
  value: {name: state, mountPath: /var/lib/streamsketch}
- op: add
  path: /spec/volumeClaimTemplates
  value:
    - metadata: {name: state}
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: {storage: 2Gi}  # two checkpoints and a third being written; raise it with the memory budget
