// Compiles each kernels/<name>/index.ts to dist/kernels/<name>.wasm, viewer to dist/report, then src to dist.
// Files in dist whose source has gone are removed.
// `build.js kernels [name]` and `build.js viewer` build only that part.
import { execFileSync } from 'node:child_process';
import { chmodSync, existsSync, readdirSync, rmSync } from 'node:fs';
import { basename, join } from 'node:path';
import { buildViewer } from './build-viewer.js';
import { newestChange, root } from './files.js';

const [only, onlyKernel] = process.argv.slice(2);
const runTool = (script, args) =>
  execFileSync(process.execPath, [join('node_modules', script), ...args], { cwd: root, stdio: 'inherit' });

/** The folders of dist that are bundled afresh from viewer. */
const BUNDLES = ['report', 'service-page'];

/** What a file of dist is compiled from. */
function sourceOf(path) {
  if (path.endsWith('.wasm')) return join('kernels', basename(path, '.wasm'), 'index.ts');
  return join('src', path.replace(/\.(d\.ts|js)$/, '.ts'));
}

/** tsc never deletes its output, so a moved module would still be importable, and be packed, under its old name. */
function removeOrphans(folder) {
  for (const entry of readdirSync(join(root, 'dist', folder), { withFileTypes: true })) {
    const path = join(folder, entry.name);
    if (BUNDLES.includes(path) || entry.name.startsWith('.')) continue;
    if (entry.isDirectory()) removeOrphans(path);
    const output = join(root, 'dist', path);
    const isOrphan = entry.isDirectory() ? readdirSync(output).length === 0 : !existsSync(join(root, sourceOf(path)));
    if (isOrphan) rmSync(output, { recursive: true });
  }
}

/** As `tsc`, with one more transformer. What it emits depends on other files' types, so every file is emitted. */
async function compileSource() {
  const [{ default: ts }, { indexArrays }] = await Promise.all([import('typescript'), import('./index-arrays.js')]);
  const whole = { incremental: false, tsBuildInfoFile: undefined };
  const { fileNames, options } = ts.getParsedCommandLineOfConfigFile(join(root, 'tsconfig.json'), whole, ts.sys);
  const program = ts.createProgram(fileNames, options);
  const errors = ts.getPreEmitDiagnostics(program);
  if (errors.length > 0) {
    console.error(ts.formatDiagnostics(errors, ts.createCompilerHost(options)));
    process.exit(1);
  }
  program.emit(undefined, undefined, undefined, false, { before: [indexArrays(program.getTypeChecker())] });
}

const kernels = onlyKernel ? [onlyKernel] : readdirSync(join(root, 'kernels'));
for (const name of only === 'viewer' ? [] : kernels) {
  const [entry, output] = [`kernels/${name}/index.ts`, `dist/kernels/${name}.wasm`];
  if (!existsSync(join(root, entry))) continue;
  if (newestChange([output]) > newestChange([`kernels/${name}`, 'kernels/common', 'scripts/build.js'])) continue;
  const flags = ['-O3', '--noAssert', '--runtime', 'stub', '--enable', 'simd', '--use', 'abort=', '--importMemory'];
  runTool('assemblyscript/bin/asc.js', [entry, '--outFile', output, ...flags]);
}

if (only !== 'kernels') {
  for (const folder of BUNDLES) rmSync(join(root, 'dist', folder), { recursive: true, force: true });
  await buildViewer();
}

if (!only) {
  await compileSource();
  removeOrphans('.');
  chmodSync(join(root, 'dist/cli/main.js'), 0o755);
}
