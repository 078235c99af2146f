import type { Command } from 'commander';
import { InputError } from '../io/input-error.js';
import type { RigRefinement } from '../pipeline/commands/refine-rig.js';
import { EXIT_STATUS } from './exit-status.js';
import { listValue, pathValue } from './flag-values.js';
import { addConvertCommand } from './rig-convert.js';
import { optionsFromFlags, withInputFlags, type InputFlags } from './run.js';
import { labelledRows, printRows } from './terminal.js';

interface RefineFlags extends InputFlags {
  out?: string;
  refine?: string[];
  quiet?: boolean;
}

type CameraChanges = RigRefinement['cameras'][number];
type Change = CameraChanges['changes'][number];

const EXAMPLE = `
Example:
  rigpath rig refine --rig rig.json --images images --map site.rigmap \\
    --refine rotations,positions,intrinsics --out rig-refined.json

Exit status: 0 done, 1 internal fault, 2 bad usage or input, 3 no frame was located.`;

const ROWS = [
  { quantity: 'rotation', label: 'rotation (°)', digits: 3 },
  { quantity: 'position', label: 'position (mm)', digits: 1 },
  { quantity: 'focal', label: 'focal (px)', digits: 1 },
  { quantity: 'centre', label: 'centre (px)', digits: 1 },
  { quantity: 'distortion', label: 'distortion', digits: 4 },
];
const HOLD_REASONS = {
  'defines-frame': "this camera defines the rig's frame",
  'too-few-frames': 'too few frames show this camera',
  undetermined: 'these frames do not determine it',
  'made-the-map': 'the map was made with this lens',
  'no-evidence': 'these frames show no clear error',
};

function describeChanges(changes: readonly Change[], digits: number): string {
  const fitted = changes.filter(({ held }) => !held);
  const texts = fitted.map(
    ({ name, change, deviation }) =>
      `${name} ${change < 0 ? '' : '+'}${change.toFixed(digits)} ± ${Math.max(deviation, 10 ** -digits).toFixed(digits)}`,
  );
  const reason = changes.find(({ held }) => held)?.held;
  if (reason) texts.push(`${fitted.length > 0 ? 'the rest ' : ''}held: ${HOLD_REASONS[reason]}`);
  return texts.join(', ');
}

function cameraRows({ name, frames, matches, residual, changes }: CameraChanges): [string, string][] {
  const evidence =
    matches > 0 ? `${matches} matches in ${frames} frames, residual ${residual.toFixed(2)} px` : 'not located';
  return [
    [`Camera ${name}`, evidence],
    ...ROWS.flatMap(({ quantity, label, digits }): [string, string][] => {
      const own = changes.filter((change) => change.quantity === quantity);
      return own.length > 0 ? [[`  ${label}`, describeChanges(own, digits)]] : [];
    }),
  ];
}

function refinementRows({ frames, cameras, isSizeKept }: RigRefinement, out: string): string[] {
  const rows: [string, string][] = [['Frames', `${frames.located} of ${frames.sampled} sampled were located`]];
  rows.push(...cameras.flatMap(cameraRows));
  if (isSizeKept) rows.push(['Size', "kept, since the map's scale is not known; --map-scale frees it"]);
  if (cameras.some(({ changes }) => changes.some(({ held }) => held === 'made-the-map')))
    rows.push(['Map', 'no evidence for a lens that it was made with; rigpath run with no map calibrates that']);
  if (!cameras[0].changes.some(({ quantity }) => quantity === 'focal'))
    rows.push(['Lenses', 'taken as exact; if they may be off, so are these figures: add intrinsics to --refine']);
  const isChanged = cameras.some(({ changes }) => changes.some(({ held }) => !held));
  rows.push(['Written', isChanged ? `${out}; changes are in the rig's axes, ± one deviation` : `${out}, unchanged`]);
  return labelledRows(rows);
}

async function refine(flags: RefineFlags): Promise<void> {
  const { out, refine: parts = ['rotations'], quiet = false } = flags;
  const options = await optionsFromFlags(flags);
  if (out === undefined)
    throw new InputError({
      file: '--out',
      problem: 'missing',
      cure: 'Name the file to write: --out rig-refined.json.',
    });
  const { supervise } = await import('./supervise.js');
  const { refineRig } = await import('../pipeline/commands/refine-rig.js');
  const refinement = await supervise(
    quiet,
    (observers) => refineRig({ ...options, ...observers }, parts, out),
    ({ frames }) => ({ frames }),
  );
  if (!refinement) return;
  if (refinement.rig) return printRows(refinementRows(refinement, out));
  const problem = `no camera was located in any of ${refinement.frames.sampled} frames, so nothing was written`;
  printRows([`rigpath: ${problem}. Check that the map shows this place, and the rig's lenses.`], process.stderr);
  process.exitCode = EXIT_STATUS.noPose;
}

export function addRigCommand(program: Command): void {
  const rig = program.command('rig').description('convert a calibration, or correct it against a map');
  addConvertCommand(rig);
  withInputFlags(rig.command('refine').description('fit the rig to its frames and a map, and write the corrected rig'))
    .option('--refine <parts>', 'any of rotations (default),positions,intrinsics', listValue)
    .optionsGroup('Output:')
    .option('--out <file>', 'the corrected rig (required)', pathValue)
    .option('--quiet', 'no progress; warnings and the summary remain')
    .addHelpText('after', EXAMPLE)
    .action(refine);
}
