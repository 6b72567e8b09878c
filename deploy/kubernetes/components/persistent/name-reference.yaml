# Lets serviceName follow a namePrefix or nameSuffix. kustomize still knows the StatefulSet by its first kind.
nameReference:
  - kind: Service
    fieldSpecs: [{kind: Deployment, path: spec/serviceName}]
