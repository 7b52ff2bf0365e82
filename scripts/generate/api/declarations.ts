// Reads the package's type declarations in dist/types, which hold exactly what a user's editor shows.
import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { parseSync, Visitor, type Comment, type Span, type Statement } from 'oxc-parser';

/** A signature with its doc comment, from which the comment's stars are removed. */
export interface Documented {
  readonly signature: string;
  readonly comment: string;
}

export interface Declaration extends Documented {
  readonly name: string;
  readonly kind: 'function' | 'class' | 'interface' | 'type' | 'const';
  readonly file: string;
  readonly members: readonly Documented[];
  /** The names of the types that the declaration mentions. */
  readonly mentions: ReadonlySet<string>;
}

interface Module {
  readonly declarations: Map<string, Declaration>;
  /** Each imported or re-exported name, with its file and its name there. */
  readonly links: Map<string, { file: string; name: string }>;
  readonly exportedNames: string[];
  /** The files behind `export *`. */
  readonly starFiles: string[];
}

interface Source {
  readonly file: string;
  readonly text: string;
  readonly comments: readonly Comment[];
  readonly typeNames: readonly (Span & { name: string })[];
}

const modules = new Map<string, Module>();

/** Returns all that the file exports, in the file's order. */
export function exportsOf(file: string): Declaration[] {
  const { exportedNames, starFiles } = moduleAt(file);
  return [...exportedNames.flatMap((name) => resolve(file, name) ?? []), ...starFiles.flatMap(exportsOf)];
}

/** Finds what a name means in a file. Type parameters and the types of Node and libraries return undefined. */
export function resolve(file: string, name: string): Declaration | undefined {
  const { declarations, links, starFiles } = moduleAt(file);
  const link = links.get(name);
  if (link) return resolve(link.file, link.name);
  return declarations.get(name) ?? starFiles.map((star) => resolve(star, name)).find(Boolean);
}

function moduleAt(file: string): Module {
  const module = modules.get(file) ?? readModule(file);
  modules.set(file, module);
  return module;
}

function readModule(file: string): Module {
  const text = readFileSync(file, 'utf8');
  const { program, comments, module: record } = parseSync(file, text);
  const module: Module = { declarations: new Map(), links: new Map(), exportedNames: [], starFiles: [] };
  const fileOf = (specifier = ''): string | undefined =>
    specifier.startsWith('.') ? join(dirname(file), specifier.replace(/\.js$/, '.d.ts')) : undefined;

  for (const { moduleRequest, entries } of record.staticImports) {
    const from = fileOf(moduleRequest.value);
    for (const { localName, importName } of entries) {
      if (from && importName.name) module.links.set(localName.value, { file: from, name: importName.name });
    }
  }
  const exported = record.staticExports.flatMap(({ entries }) => entries);
  for (const { moduleRequest, importName, exportName } of exported) {
    const from = fileOf(moduleRequest?.value);
    if (exportName.name && !module.exportedNames.includes(exportName.name)) {
      module.exportedNames.push(exportName.name);
    }
    if (!from) continue;
    if (exportName.name && importName.name)
      module.links.set(exportName.name, { file: from, name: importName.name });
    else module.starFiles.push(from);
  }

  const typeNames: (Span & { name: string })[] = [];
  new Visitor({ Identifier: (node) => /^[A-Z]/.test(node.name) && void typeNames.push(node) }).visit(program);
  for (const statement of program.body) {
    const declaration = declarationIn(statement, { file, text, comments, typeNames });
    if (!declaration) continue;
    const earlier = module.declarations.get(declaration.name);
    module.declarations.set(declaration.name, earlier ? withOverload(earlier, declaration) : declaration);
  }
  return module;
}

function declarationIn(statement: Statement, source: Source): Declaration | undefined {
  const node = statement.type === 'ExportNamedDeclaration' ? statement.declaration : statement;
  const describe = (kind: Declaration['kind'], name = '', body?: Span & { body: Span[] }): Declaration => ({
    name,
    kind,
    file: source.file,
    signature: source.text
      .slice(statement.start, body?.start ?? statement.end)
      .replace(/^(export )?(declare )?/, '')
      .trim(),
    comment: commentBefore(statement, source),
    members: (body?.body ?? [])
      .map((member) => ({
        signature: source.text.slice(member.start, member.end).replace(/^ {4}/gm, ''),
        comment: commentBefore(member, source),
      }))
      .filter(({ signature }) => !/^(#private|private |protected )/.test(signature)),
    mentions: new Set(
      source.typeNames
        .filter(({ start }) => start >= statement.start && start < statement.end)
        .map((identifier) => identifier.name),
    ),
  });

  if (node?.type === 'TSDeclareFunction') return describe('function', node.id?.name);
  if (node?.type === 'ClassDeclaration') return describe('class', node.id?.name, node.body);
  if (node?.type === 'TSInterfaceDeclaration') return describe('interface', node.id.name, node.body);
  if (node?.type === 'TSTypeAliasDeclaration') return describe('type', node.id.name);
  const variable = node?.type === 'VariableDeclaration' ? node.declarations[0]?.id : undefined;
  return variable?.type === 'Identifier' ? describe('const', variable.name) : undefined;
}

function withOverload(first: Declaration, next: Declaration): Declaration {
  return {
    ...first,
    signature: `${first.signature}\n${next.signature}`,
    comment: `${first.comment}\n\n${next.comment}`.trim(),
    members: [...first.members, ...next.members],
    mentions: new Set([...first.mentions, ...next.mentions]),
  };
}

function commentBefore({ start }: Span, { text, comments }: Source): string {
  const comment = comments.findLast(({ end }) => end <= start);
  if (!comment?.value.startsWith('*') || text.slice(comment.end, start).trim() !== '') return '';
  return comment.value.replace(/^ *\* ?/gm, '').trim();
}
