# The operator's image, which is also the image of every job that names none.
# None is published: build it from the Dockerfile, and push it to your registry or load it into your nodes.
image:
  repository: localhost/streamjob
  # Empty means the chart's appVersion.
  tag: ''
  pullPolicy: IfNotPresent

# For the operator's pod. A job's pods use those of their podTemplate or their service account.
imagePullSecrets: []

# One leads and the others stand by. 0 stops the operator. Jobs that are running go on without it.
replicas: 1

# The only namespaces whose jobs are served, and in which the operator has rights. They must exist. Empty means all.
watchNamespaces: []

# Part of a StreamJob's spec, which every job has unless it says otherwise. For example:
#   checkpoints: { interval: 30s }
#   taskManager: { resources: { limits: { memory: 1Gi } } }
jobDefaults: {}

# debug, info, warn or error.
logLevel: info

resources:
  requests:
    cpu: 50m
    memory: 128Mi
  limits:
    memory: 512Mi

podAnnotations: {}
nodeSelector: {}
tolerations: []
affinity: {}
priorityClassName: ''

# Lets whoever has the built-in role view, edit or admin in a namespace do the same with its StreamJobs.
userRoles: true
