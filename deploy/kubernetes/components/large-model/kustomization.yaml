# For a model past a ConfigMap's 1 MiB: takes it from the image, at /etc/streamsketch/model/model.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component

patches:
  - patch: |
      apiVersion: v1
      kind: ConfigMap
      metadata: {name: streamsketch-model}
      $patch: delete
  - target: {kind: Deployment|StatefulSet, name: streamsketch}
    patch: |
      apiVersion: apps/v1
      kind: Deployment
      metadata: {name: streamsketch}
      spec:
        template:
          spec:
            containers:
              - name: worker
                volumeMounts:
                  - {mountPath: /etc/streamsketch/model, $patch: delete}
            volumes:
              - {name: model, $patch: delete}
