// What the dashboard's page asks of the server that serves it, beside the job's view.

export const PAGE_ROUTES = {
  /** GET: an Installation. */
  installation: '/dashboard/installation',
} as const;

/** Where StreamJob's own code lies, so that the page can tell its stack frames from the user's. */
export interface Installation {
  readonly folder: string;
  readonly folderUrl: string;
}
