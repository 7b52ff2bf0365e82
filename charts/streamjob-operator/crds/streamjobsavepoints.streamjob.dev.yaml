# Written by `npm run generate` from src/config. Do not edit.
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: streamjobsavepoints.streamjob.dev
spec:
  group: streamjob.dev
  scope: Namespaced
  names:
    kind: StreamJobSavepoint
    listKind: StreamJobSavepointList
    plural: streamjobsavepoints
    singular: streamjobsavepoint
    shortNames:
      - sjsp
  versions:
    - name: v1
      served: true
      storage: true
      subresources:
        status: {}
      additionalPrinterColumns:
        - name: Job
          type: string
          jsonPath: .spec.jobName
        - name: Phase
          type: string
          jsonPath: .status.phase
        - name: Path
          type: string
          jsonPath: .status.path
        - name: Age
          type: date
          jsonPath: .metadata.creationTimestamp
        - name: Message
          type: string
          jsonPath: .status.message
          priority: 1
      schema:
        openAPIV3Schema:
          description: Takes one savepoint of a running StreamJob.
          type: object
          required:
            - spec
          properties:
            apiVersion:
              type: string
            kind:
              type: string
            metadata:
              type: object
            spec:
              description: What to save.
              type: object
              required:
                - jobName
              x-kubernetes-validations:
                - rule: self == oldSelf
                  message: cannot be changed. Create another StreamJobSavepoint
              properties:
                jobName:
                  type: string
                  minLength: 1
                  maxLength: 1024
                  x-kubernetes-validations:
                    - rule: self.matches(r'^[a-z0-9]([-.a-z0-9]{0,251}[a-z0-9])?$')
                      message: must be the name of a Kubernetes object (lower-case letters, digits, dashes and dots)
                  description: The StreamJob to save, in the same namespace.
            status:
              description: What became of the request.
              type: object
              properties:
                phase:
                  type: string
                  enum:
                    - Pending
                    - InProgress
                    - Completed
                    - Failed
                  description: "`Pending` while waiting for the job, then `InProgress`, then `Completed` or `Failed`."
                message:
                  type: string
                  description: What the savepoint waits for, or why it failed.
                path:
                  type: string
                  description: The path of the savepoint, for `restore.from`.
                startTime:
                  type: string
                  format: date-time
                  description: When the operator first saw the request.
                completionTime:
                  type: string
                  format: date-time
                  description: When the savepoint was taken.
                conditions:
                  type: array
                  description: "`Complete` and `Failed`, as on a Job."
                  x-kubernetes-list-type: map
                  x-kubernetes-list-map-keys:
                    - type
                  items:
                    type: object
                    required:
                      - type
                      - status
                      - reason
                      - message
                      - lastTransitionTime
                    properties:
                      type:
                        type: string
                        enum:
                          - Complete
                          - Failed
                      status:
                        type: string
                        enum:
                          - "True"
                          - "False"
                      reason:
                        type: string
                        description: A stable, machine-readable reason code.
                      message:
                        type: string
                        description: What happened, and what to do.
                      lastTransitionTime:
                        type: string
                        format: date-time
