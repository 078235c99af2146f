import js from '@eslint/js';
import globals from 'globals';
import typescript from 'typescript-eslint';

const CORE = ['numeric', 'geometry'];

/** The folders of `src` that each one may import: always ones above it. */
const MAY_IMPORT = {
  numeric: [],
  geometry: ['numeric'],
  pose: CORE,
  io: [],
  adjust: [...CORE, 'io'],
  results: [...CORE, 'io'],
  features: [...CORE, 'io'],
  ingest: [...CORE, 'io', 'results', 'features'],
  map: [...CORE, 'pose', 'io', 'adjust', 'features', 'results', 'ingest'],
  tracking: [...CORE, 'pose', 'io', 'adjust', 'results', 'features', 'map'],
  export: [...CORE, 'io', 'results'],
  evaluate: [...CORE, 'io', 'ingest'],
  simulate: [...CORE, 'io', 'results', 'features', 'export'],
  pipeline: [...CORE, 'pose', 'adjust', 'io', 'results', 'features', 'ingest', 'map', 'tracking', 'export'],
  service: ['io', 'results', 'pipeline'],
  cli: [...CORE, 'io', 'results', 'evaluate', 'simulate', 'pipeline', 'service'],
};
const RUNS_IN_BROWSER = [...CORE, 'pose'];

const importRules = Object.entries(MAY_IMPORT).map(([folder, allowed]) => {
  const barred = Object.keys(MAY_IMPORT).filter((other) => other !== folder && !allowed.includes(other));
  const patterns = [{ regex: `^(\\.\\./)+(${barred.join('|')})/`, message: `See MAY_IMPORT for src/${folder}.` }];
  if (RUNS_IN_BROWSER.includes(folder)) patterns.push({ regex: '^node:', message: 'This folder runs in a browser.' });
  return { files: [`src/${folder}/**`], rules: { 'no-restricted-imports': ['error', { patterns }] } };
});

export default typescript.config(
  { ignores: ['dist', 'out'] },
  js.configs.recommended,
  typescript.configs.recommended,
  { languageOptions: { globals: globals.node } },
  {
    files: ['src/**/*.ts', 'kernels/**/*.ts', 'viewer/**/*.ts', 'bench/**/*.ts', 'experiments/**/*.ts'],
    rules: { '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }] },
  },
  importRules,
);
