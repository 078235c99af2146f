import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { describe, expect, it } from 'vitest';
import { commandPath, runNode } from '../support/command.js';
import { projectRoot } from '../support/needs.js';
import { scratchFolder } from '../support/scratch.js';

const NOTE = `import { appendFileSync } from 'node:fs';
export const note = (text) => appendFileSync(new URL('loaded.txt', import.meta.url), text + '\\n');`;
const HOOKS = `import { note } from './note.mjs';
export const load = (url, context, next) => (note(url), next(url, context));`;
// The hook sees imports; what \`require\` loaded is in its cache.
const WATCH = `import { createRequire, register } from 'node:module';
import { note } from './note.mjs';
register('./hooks.mjs', import.meta.url);
process.on('exit', () => Object.keys(createRequire(import.meta.url).cache).forEach(note));
// Node compiles WebAssembly of its own, to read the exports of CommonJS modules.
const seen = () => /file:|node_modules/.test(new Error().stack.split('\\n')[3]) && note('WebAssembly');
for (const name of ['Module', 'Instance', 'compile', 'instantiate'])
  WebAssembly[name] = new Proxy(WebAssembly[name], {
    apply: (...call) => (seen(), Reflect.apply(...call)),
    construct: (...call) => (seen(), Reflect.construct(...call)),
  });`;
/** What starting up may load. Every other dependency, of today or to come, is heavy. */
const LIGHT = ['commander', 'zod', 'yaml', 'p-queue'];
const { dependencies } = JSON.parse(readFileSync(join(projectRoot, 'package.json'), 'utf8'));
const HEAVY = Object.keys(dependencies).filter((name) => !LIGHT.includes(name));

async function watched(...args) {
  const folder = scratchFolder({ 'note.mjs': NOTE, 'hooks.mjs': HOOKS, 'watch.mjs': WATCH, 'loaded.txt': '' });
  const watch = pathToFileURL(join(folder, 'watch.mjs')).href;
  const { status, stdout, stderr } = await runNode(['--import', watch, ...args], { cwd: projectRoot });
  expect(status, stderr).toBe(0);
  const loaded = readFileSync(join(folder, 'loaded.txt'), 'utf8');
  const packages = HEAVY.filter((name) => loaded.replaceAll('\\', '/').includes(`node_modules/${name}/`));
  return { stdout, heavy: /^WebAssembly$|\.wasm$/m.test(loaded) ? [...packages, 'wasm'] : packages };
}

describe('help', () => {
  it.each(['--help', 'run --help'])('rigpath %s loads no heavy dependency and no WebAssembly', async (line) => {
    const { stdout, heavy } = await watched(commandPath, ...line.split(' '));
    expect(stdout).toContain('Usage: rigpath');
    expect(heavy).toEqual([]);
  });

  it("import 'rigpath' loads no heavy dependency and no WebAssembly", async () => {
    const { stdout, heavy } = await watched(
      '--input-type=module',
      '--eval',
      `console.log(Object.keys(await import('rigpath')))`,
    );
    expect(stdout).toContain('trackRig');
    expect(heavy).toEqual([]);
  });

  it.each([
    ['@mcap/core', `await import('@mcap/core')`],
    ['proj4', `(await import('./dist/results/earth.js')).localFrame({ latitude: 0, longitude: 0, altitude: 0 })`],
    ['sharp', `await (await import('./dist/ingest/images/image.js')).loadSharp()`],
    ['opencv-wasm', `await (await import('./dist/features/keypoints/opencv-keypoints.js')).loadOpenCvDetector()`],
    [
      'wasm',
      `(await import('./dist/features/keypoints/keypoints.js')).detectKeypoints({ width: 99, height: 99, data: new Uint8Array(9801) }, 9)`,
    ],
  ])('control: the check notices %s', async (name, code) => {
    expect((await watched('--input-type=module', '--eval', code)).heavy).toContain(name);
  });
});
