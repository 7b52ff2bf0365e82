# This file tells Argo CD when a StreamJob and a StreamJobSavepoint are healthy. Use it as a patch, not with `apply`:
#   kubectl patch configmap argocd-cm --namespace argocd --type merge --patch-file argocd/health-checks.yaml
data:
  resource.customizations.health.streamjob.dev_StreamJob: |
    local status = obj.status or {}
    -- Otherwise a sync would be called healthy on the strength of the spec before it.
    if status.observedGeneration == nil or status.observedGeneration ~= obj.metadata.generation then
      return { status = "Progressing", message = "Waiting for the operator to see this spec." }
    end

    local holds = {}
    for _, condition in ipairs(status.conditions or {}) do
      holds[condition.type] = condition.status == "True"
    end

    local health = "Progressing"
    -- First, since a job whose new spec was refused or rolled back is Running too.
    if holds.Degraded or status.phase == "Failed" then
      health = "Degraded"
    elseif holds.Progressing then
      health = "Progressing"
    elseif status.phase == "Suspended" then
      health = "Suspended"
    elseif holds.Ready or status.phase == "Finished" then
      health = "Healthy"
    end
    return { status = health, message = status.message }

  resource.customizations.health.streamjob.dev_StreamJobSavepoint: |
    local status = obj.status or {}
    if status.phase == "Completed" then
      return { status = "Healthy", message = status.path }
    elseif status.phase == "Failed" then
      return { status = "Degraded", message = status.message }
    end
    return { status = "Progressing", message = status.message or "Waiting for the savepoint." }
