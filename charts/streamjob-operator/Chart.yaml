apiVersion: v2
name: streamjob-operator
description: Runs StreamJob resources, which are stateful stream jobs in TypeScript
type: application
version: 0.1.0
appVersion: 0.1.0
kubeVersion: '>=1.29.0-0'
