// A browser that blocks a site's storage throws on any use of it. The page still works then, but forgets
// these values on reload.
type Area = 'localStorage' | 'sessionStorage';

export function readStored(area: Area, name: string): string | undefined {
  try {
    return window[area].getItem(name) ?? undefined;
  } catch {
    return undefined;
  }
}

/** Returns whether the value was stored. */
export function writeStored(area: Area, name: string, value: string | undefined): boolean {
  try {
    if (value === undefined) window[area].removeItem(name);
    else window[area].setItem(name, value);
    return true;
  } catch {
    return false;
  }
}
