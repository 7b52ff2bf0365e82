/** A metric of the job in a JobManager's `/metrics`, or 0 while it has none. */
export function metricIn(metrics: string, name: string): number {
  return Number(new RegExp(`^flink_jobmanager_job_${name}\\{.*\\} (.+)$`, 'm').exec(metrics)?.[1] ?? 0);
}
