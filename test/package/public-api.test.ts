import { join } from 'node:path';
import ts from 'typescript';
import { expect, it } from 'vitest';
import { settingsSchema } from '../../src/pipeline/options/settings.js';
import { runNode } from '../support/command.js';
import { projectRoot } from '../support/needs.js';

const dist = join(projectRoot, 'dist');
const printer = ts.createPrinter({ removeComments: true });

/** The compiler lists the members of an inferred union in whatever order it met them. */
const inFixedOrder = (text) =>
  text
    .replace(/(^ +"?[\w-]+"?: "[\w-]+";\n)+/gm, (rows) =>
      rows
        .split(/(?<=\n)/)
        .sort()
        .join(''),
    )
    .replace(/"[\w-]+"( \| "[\w-]+")+/g, (union) => union.split(' | ').sort().join(' | '));

/** The declaration of each export, and of every type of ours that those mention. */
function declarations() {
  const entry = join(dist, 'index.d.ts');
  const program = ts.createProgram([entry], { module: ts.ModuleKind.NodeNext, noLib: true, types: [] });
  const checker = program.getTypeChecker();
  const found = new Map();
  const visit = (symbol) => {
    const target = symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;
    for (const node of target.declarations ?? []) {
      const isTopLevel = ts.isSourceFile(node.parent ?? node) || ts.isVariableDeclaration(node);
      if (found.has(node) || !isTopLevel || ts.isSourceFile(node) || !node.getSourceFile().fileName.startsWith(dist))
        continue;
      found.set(
        node,
        printer.printNode(ts.EmitHint.Unspecified, node, node.getSourceFile()).replace(/^(export )?(declare )?/, ''),
      );
      const walk = (child) => {
        const named = ts.isIdentifier(child) && checker.getSymbolAtLocation(child);
        if (named) visit(named);
        child.forEachChild(walk);
      };
      walk(node);
    }
  };
  const exported = checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(entry)));
  exported.forEach(visit);
  return [
    `Exports: ${exported
      .map(({ name }) => name)
      .sort()
      .join(', ')}`,
    ...[...found.values()].map(inFixedOrder).sort(),
  ];
}

it('keeps the public API as public-api.txt records it; only additions may be accepted, with vitest -u', async () => {
  const summary = [...declarations(), `Settings: ${Object.keys(settingsSchema.shape).join(', ')}`];
  await expect(`${summary.join('\n\n')}\n`).toMatchFileSnapshot('public-api.txt');
});

it("has declarations that compile without Node's types", () => {
  const options = { module: ts.ModuleKind.NodeNext, target: ts.ScriptTarget.ES2022, strict: true, types: [] };
  const program = ts.createProgram([join(dist, 'index.d.ts')], options);
  const problems = program
    .getSourceFiles()
    .filter(({ fileName }) => !fileName.includes('/node_modules/'))
    .flatMap((file) => program.getSemanticDiagnostics(file));
  expect(problems.map(({ file, messageText }) => [file.fileName, messageText])).toEqual([]);
});

it('adds no process handlers and prints nothing when imported', async () => {
  const program = `
    const handlers = () => process.eventNames().map((name) => String(name) + process.listenerCount(name)).join();
    const before = handlers();
    await import('rigpath');
    process.exitCode = handlers() === before ? 0 : 9;`;
  expect(await runNode(['--input-type=module', '-e', program], { cwd: projectRoot })).toEqual({
    status: 0,
    stdout: '',
    stderr: '',
  });
});
