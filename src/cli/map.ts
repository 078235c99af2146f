import { Option, type Command } from 'commander';
import { InputError } from '../io/input-error.js';
import type { BuiltMap } from '../pipeline/commands/build-map-file.js';
import type { SettingFlags } from '../pipeline/options/load-settings.js';
import type { RunInputs } from '../pipeline/options/run-options.js';
import { listValue, numberOrText, pathValue } from './flag-values.js';
import { inputsOf, settingsFromFlags } from './run.js';
import { labelledRows, printRows } from './terminal.js';

interface BuildFlags extends Partial<RunInputs>, SettingFlags {
  poses?: string;
  refinePoses?: boolean;
  out?: string;
  config?: string;
  quiet?: boolean;
}

const EXAMPLE = `
Examples:
  rigpath map build --rig rig.json --images survey --poses survey.tum --out site.rigmap
  rigpath map build --points map/points.nvm --lines map/lines.txt \\
    --map-images map/images --out site.rigmap
  rigpath run --rig rig.json --images images --map site.rigmap`;

type Row = [label: string, text: string];

const mapRows = ({ counts, bytes, notes }: BuiltMap, out: string): Row[] => [
  ['Images', `${counts.preparedImages} of ${counts.images}`],
  ['Landmarks', `${counts.pointLandmarks} points and ${counts.lineLandmarks} lines`],
  ...notes.filter((note) => note.startsWith('Its poses')).map((note): Row => ['Poses', note]),
  ['Written', `${out} (${Number((bytes / 1e6).toPrecision(3))} MB); give it to rigpath run with --map`],
];

async function build(flags: BuildFlags): Promise<void> {
  const { poses, refinePoses, out, quiet = false } = flags;
  if (out === undefined)
    throw new InputError({ file: '--out', problem: 'missing', cure: 'Name the file to write: --out site.rigmap.' });
  const options = { ...inputsOf(flags), poses, refinePoses, ...(await settingsFromFlags(flags)) };
  const { supervise } = await import('./supervise.js');
  const { buildMapFile } = await import('../pipeline/commands/build-map-file.js');
  const built = await supervise(
    quiet,
    (observers) => buildMapFile({ ...options, ...observers }, out),
    ({ counts }) => counts,
  );
  if (!built) return;
  printRows(labelledRows(mapRows(built, out)));
}

async function exportFile(file: string, { out }: { out?: string }): Promise<void> {
  if (out === undefined)
    throw new InputError({ file: '--out', problem: 'missing', cure: 'Name the folder to write to: --out site.' });
  const { exportMap } = await import('../pipeline/commands/export-map.js');
  const { counts, points, lines, obj, ply, las, dxf, system, warnings } = exportMap(file, out);
  printRows(
    warnings.map((warning) => `warning: ${warning}`),
    process.stderr,
  );
  printRows(
    labelledRows([
      ['COLMAP model', `${points} (${counts.images} images and ${counts.points} points)`],
      ['Line3D++ file', `${lines} (${counts.lines} lines)`],
      ['OBJ file', obj],
      ['Point cloud', `${ply} and ${las} (${counts.cloud} points that the views determine)`],
      ['DXF file', dxf],
      ['Coordinates', system],
    ]),
  );
}

async function merge(files: string[], { out, quiet = false }: { out?: string; quiet?: boolean }): Promise<void> {
  if (out === undefined)
    throw new InputError({ file: '--out', problem: 'missing', cure: 'Name the file to write: --out site.rigmap.' });
  const { supervise } = await import('./supervise.js');
  const { mergeMapFiles } = await import('../pipeline/commands/merge-map-files.js');
  const merged = await supervise(quiet, (observers) => mergeMapFiles(files, out, observers));
  if (!merged) return;
  const joins = merged.joins.map(({ file, sharedPoints, scale }): Row => [
    'Joined',
    `${file} by ${sharedPoints} points, at ${Number(scale.toPrecision(5))} times its size`,
  ]);
  printRows(labelledRows([...joins, ...mapRows(merged, out)]));
}

export function addMapCommand(program: Command): void {
  const map = program.command('map').description('prepare a map once, for quick runs; merge maps, or export one');
  map
    .command('build')
    .description('make a map from posed images or from a reconstruction, as one file')
    .optionsGroup('Inputs:')
    .option('--poses <file>', "the rig's pose in each of --images, as any trajectory file", pathValue)
    .option('--pose-of <name>', "with --poses: they are a camera's, the imu's or a tf frame's (default: the rig's)")
    .option('--rig <file>', "the rig's calibration, with --poses", pathValue)
    .option('--images <path>', 'the frames', pathValue)
    .option('--points <path>', 'in place of those: NVM file, COLMAP folder or transforms.json', pathValue)
    .option('--lines <file>', "line map from Line3D++ (default: made from the map's images)", pathValue)
    .option('--map-images <dir>', 'the images that --points names (default: --images)', pathValue)
    .option('--masks <dir>', "black pixels are ignored: DIR/<camera>.png or DIR/<image's path>.png", pathValue)
    .addOption(new Option('--map <file>').hideHelp())
    .addOption(new Option('--matches <file>').hideHelp())
    .optionsGroup('Settings:')
    .option('--config <file>', 'settings as JSON; a flag wins over the file', pathValue)
    .option('--refine-poses', 'first adjust rough poses, holding their frame and scale')
    .option('--frames <slice>', 'with --poses: START:STOP:STEP of the sorted frames')
    .option('--rig-unit <unit>', 'm, cm, mm or in, for a calibration that states none')
    .option('--cameras <names>', "with --poses: use only these of the rig's cameras", listValue)
    .option('--rectified', 'the images are the rectified ones that the calibration describes')
    .option('--sync-tolerance <seconds>', "pairs cameras' own time stamps (default: the nearest frame)", numberOrText)
    .option('--use <features>', 'what to describe: both (default), points or lines')
    .option('--detector <name>', "keypoints: rigpath (default), or opencv for OpenCV's ORB")
    .option('--map-scale <metres>', 'metres per map unit, to record in the file', numberOrText)
    .option('--seed <n>', 'accepted as in run; the file does not depend on it', numberOrText)
    .option('--workers <n>', 'threads for images (default: one for each core)', numberOrText)
    .optionsGroup('Output:')
    .option('--out <file>', 'the prepared map (required)', pathValue)
    .option('--quiet', 'no progress; warnings and the summary remain')
    .addHelpText('after', EXAMPLE)
    .action(build);
  map
    .command('export')
    .description('write a prepared map as a COLMAP model, a point cloud (PLY, LAS) and lines (Line3D++, OBJ, DXF)')
    .argument('<file>', 'a map from rigpath map build or run --save-map', pathValue)
    .option('--out <dir>', 'the folder to write to (required)', pathValue)
    .addHelpText('after', '\nExample:\n  rigpath map export site.rigmap --out site')
    .action(exportFile);
  map
    .command('merge')
    .description("join maps that overlap, of any scale, in the first one's frame")
    .argument('<files...>', 'two or more prepared maps', (file: string, files: string[] = []) => [
      ...files,
      pathValue(file),
    ])
    .option('--out <file>', 'the merged map (required)', pathValue)
    .option('--quiet', 'no progress; warnings and the summary remain')
    .addHelpText('after', '\nExample:\n  rigpath map merge north.rigmap south.rigmap --out site.rigmap')
    .action(merge);
}
