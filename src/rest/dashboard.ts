// These are the routes that the dashboard needs from its server in addition to the job's view.

export const PAGE_ROUTES = {
  /** GET returns an Installation. */
  installation: '/dashboard/installation',
} as const;

/** Where StreamJob's own code lies, so that the page can tell its stack frames from the user's. */
export interface Installation {
  readonly folder: string;
  readonly folderUrl: string;
}
