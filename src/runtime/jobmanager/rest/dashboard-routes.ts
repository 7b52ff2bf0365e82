// Serves the page that the build creates from src/dashboard.
import { fileURLToPath } from 'node:url';
import express, { Router } from 'express';
import { PAGE_ROUTES, type Installation } from '../../../rest/dashboard.js';
import { OWN_FOLDER_URL } from '../../loader/own-files.js';

/**
 * The page holds the token and shows users' text, so the browser must run and load only the page's own files.
 */
const POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "img-src 'self'",
  "connect-src 'self'",
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
  "require-trusted-types-for 'script'",
];
const HEADERS = {
  'Content-Security-Policy': POLICY.join('; '),
  'X-Content-Type-Options': 'nosniff',
  // An upgrade puts other files under the same names.
  'Cache-Control': 'no-cache',
};

export function dashboardRoutes(): Router {
  const root = fileURLToPath(new URL('dashboard/', OWN_FOLDER_URL));
  const installation: Installation = {
    folder: fileURLToPath(OWN_FOLDER_URL),
    folderUrl: OWN_FOLDER_URL.href,
  };
  const setHeaders = (response: express.Response): void => void response.set(HEADERS);
  return Router()
    .get('/', (_request, response) => response.set(HEADERS).sendFile('index.html', { root }))
    .get(PAGE_ROUTES.installation, (_request, response) => void response.json(installation))
    .use('/dashboard', express.static(root, { index: false, redirect: false, setHeaders }));
}
