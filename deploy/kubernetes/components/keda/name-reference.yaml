# Lets the target follow a namePrefix or nameSuffix.
nameReference:
  - kind: Deployment
    fieldSpecs: [{kind: ScaledObject, path: spec/scaleTargetRef/name}]
  - kind: StatefulSet
    fieldSpecs: [{kind: ScaledObject, path: spec/scaleTargetRef/name}]
