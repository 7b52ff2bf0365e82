import type { VNode } from 'preact';
import { useLayoutEffect, useState } from 'preact/hooks';
import { readStored, writeStored } from '../data/browser-storage.js';
import { useMedia } from '../parts/use-media.js';

const STORED_AS = 'streamjob-theme';

export type Theme = 'light' | 'dark';

interface ThemeState {
  /** The choice is undefined while the page follows the system's theme. */
  readonly chosen: Theme | undefined;
  readonly shown: Theme;
  readonly choose: (name: string) => void;
}

function themeNamed(name: string | undefined): Theme | undefined {
  return name === 'light' || name === 'dark' ? name : undefined;
}

export function useTheme(): ThemeState {
  const [chosen, setChosen] = useState(() => themeNamed(readStored('localStorage', STORED_AS)));
  const system = useMedia('(prefers-color-scheme: dark)') ? 'dark' : 'light';
  const shown = chosen ?? system;
  useLayoutEffect(() => {
    document.documentElement.dataset.theme = shown;
  }, [shown]);

  function choose(name: string): void {
    writeStored('localStorage', STORED_AS, themeNamed(name));
    setChosen(themeNamed(name));
  }
  return { chosen, shown, choose };
}

export function ThemeSwitch({ chosen, choose }: ThemeState): VNode {
  return (
    <select
      aria-label="Theme"
      value={chosen ?? 'system'}
      onChange={(event) => choose(event.currentTarget.value)}
    >
      <option value="system">System theme</option>
      <option value="light">Light</option>
      <option value="dark">Dark</option>
    </select>
  );
}
