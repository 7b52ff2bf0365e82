// Writes the API reference: a page for each of the package's entry points.
import { fileURLToPath } from 'node:url';
import packageJson from '../../../package.json' with { type: 'json' };
import { exportsOf, resolve, type Declaration, type Documented } from './declarations.js';

/** A member whose signature is longer than this gets a code block. */
const INLINE_LENGTH_MAX = 160;

/** The page that describes each declaration. */
type Homes = ReadonlyMap<Declaration, string>;

/** Returns the Markdown of each page, by its file's name. */
export function apiPages(): Map<string, string> {
  const entries = Object.entries(packageJson.exports).flatMap(([subpath, target]) => {
    if (typeof target === 'string') return [];
    const module = `${packageJson.name}${subpath.slice(1)}`;
    const exported = exportsOf(fileURLToPath(new URL(`../../../${target.types}`, import.meta.url)));
    return [{ module, page: `${module.split('/').at(-1)}.md`, exported }];
  });
  const homes = new Map<Declaration, string>();
  for (const { page, exported } of entries) {
    for (const declaration of exported) if (!homes.has(declaration)) homes.set(declaration, page);
  }

  const pages = new Map<string, string>();
  for (const { module, page, exported } of entries) {
    const supporting = supportingTypes(exported, homes);
    for (const declaration of supporting) homes.set(declaration, page);
    const sections = [
      `# API: ${module}`,
      `This page lists all that you can import from \`${module}\`. To learn the API, start with [Writing jobs](../writing-jobs.md).`,
      ...group('Functions and constants', exported.filter(isCallOrConstant), homes),
      ...group(
        'Classes and types',
        exported.filter((declaration) => !isCallOrConstant(declaration)),
        homes,
      ),
      ...group('Supporting types, which are not exported', supporting, homes),
    ];
    pages.set(page, sections.join('\n\n').replaceAll(`](${page}#`, '](#'));
  }
  return pages;
}

function isCallOrConstant({ kind }: Declaration): boolean {
  return kind === 'function' || kind === 'const';
}

function mentionedBy(declaration: Declaration): Declaration[] {
  return [...declaration.mentions]
    .flatMap((name) => resolve(declaration.file, name) ?? [])
    .filter((mentioned) => mentioned !== declaration);
}

/** Returns the types that the exports mention, however indirectly, and that no page describes yet. */
function supportingTypes(exported: readonly Declaration[], homes: Homes): Declaration[] {
  const reached = new Set(exported);
  for (const declaration of reached) {
    for (const mentioned of mentionedBy(declaration)) if (!homes.has(mentioned)) reached.add(mentioned);
  }
  return [...reached].slice(exported.length);
}

function group(heading: string, declarations: readonly Declaration[], homes: Homes): string[] {
  if (declarations.length === 0) return [];
  const sorted = declarations.toSorted((left, right) => left.name.localeCompare(right.name, 'en'));
  return [`## ${heading}`, links(sorted, homes), ...sorted.flatMap((one) => section(one, homes))];
}

function links(declarations: readonly Declaration[], homes: Homes): string {
  return declarations
    .map((one) => `[${one.name}](${homes.get(one)}#${one.kind}-${one.name.toLowerCase()})`)
    .join(', ');
}

function section(declaration: Declaration, homes: Homes): string[] {
  const { kind, name, signature, comment, members } = declaration;
  const { prose, examples } = splitComment(comment);
  const mentioned = mentionedBy(declaration);
  return [
    `### ${kind} ${name}`,
    prose,
    codeBlock(signature),
    members.map(listItem).join('\n'),
    ...examples.map((example) => `Example:\n\n${codeBlock(example)}`),
    mentioned.length > 0 ? `See also: ${links(mentioned, homes)}.` : '',
  ].filter((part) => part !== '');
}

function listItem({ signature, comment }: Documented): string {
  const { prose, examples } = splitComment(comment);
  const short = signature.replace(/^readonly /, '').replace(/;$/, '');
  const line = short.replace(/\s+/g, ' ');
  const isInline = line.length <= INLINE_LENGTH_MAX && !/`|\/\*/.test(line);
  const head = `\`${isInline ? line : /^[\w$]*/.exec(line)?.[0]}\`${prose === '' ? '' : `: ${prose}`}`;
  const blocks = [...(isInline ? [] : [short]), ...examples].map(codeBlock);
  return `- ${[head, ...blocks].join('\n\n').replaceAll('\n', '\n  ')}`;
}

function splitComment(comment: string): { prose: string; examples: string[] } {
  const [prose = '', ...examples] = comment.split(/^@example\b/m).map((part) => part.trim());
  return { prose, examples };
}

function codeBlock(code: string): string {
  return `\`\`\`ts\n${code}\n\`\`\``;
}
