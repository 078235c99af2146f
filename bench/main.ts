// Times the built code. `npm run bench -- --help` lists the parts.
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Argument, Command, InvalidArgumentError, Option } from 'commander';
import { z } from 'zod';
import { reportFailure } from '../dist/cli/exit-status.js';
import { readJson } from '../dist/io/json.js';
import { parseWithSchema } from '../dist/io/schema.js';
import { Dataset, temporaryFolder } from './dataset.js';
import { benchDecoder, benchDetector, type ChoiceFlags } from './choices.js';
import { estimatorProblems, timeEstimator } from './estimator.js';
import { benchFrames } from './frames.js';
import { benchGps } from './gps.js';
import { benchLargeMap, type LargeMapFlags } from './large-map.js';
import { benchLineMaps, benchLinesCount } from './lines.js';
import { benchMapBuild } from './map-build.js';
import { benchMapSize } from './map-size.js';
import { printTimings, type PeerFigures } from './measure.js';
import { benchBackAndForth, benchLongWalk, benchLoop, benchOdometry, type OdometryFlags } from './odometry.js';
import { benchPipeline } from './pipeline.js';
import { REAL_SETS } from './real-sets.js';
import { benchRecording } from './recording.js';
import { benchService, type ServiceFlags } from './service.js';
import { solverProblems, timeSolvers } from './solvers.js';
import { benchStages } from './stages.js';

interface Flags extends ChoiceFlags, LargeMapFlags, OdometryFlags, ServiceFlags {
  dataset?: string;
  peers: string[];
  peer?: string;
  problems?: string;
  recordedFrames: number;
}

const PARTS: Record<string, (peer: PeerFigures, flags: Flags, dataset: () => Dataset) => void | Promise<void>> = {
  solvers: (peer) => printTimings('One minimal solve', timeSolvers(), peer),
  estimator: (peer) => printTimings('One frame of simulated matches', timeEstimator(), peer),
  stages: (_, { rounds, queries }, dataset) => benchStages(dataset(), rounds, queries),
  pipeline: (_, flags, dataset) => benchPipeline(dataset(), flags),
  frames: (_, { rounds }, dataset) => benchFrames(dataset(), rounds),
  recording: (_, flags, dataset) => benchRecording(dataset(), flags),
  odometry: (_, flags, dataset) => benchOdometry(dataset(), flags),
  'back-and-forth': (_, flags, dataset) => benchBackAndForth(dataset(), flags),
  'long-walk': (_, flags) => benchLongWalk(flags.scratch ?? temporaryFolder(), flags),
  loop: (_, flags) => benchLoop(flags.scratch ?? temporaryFolder(), flags),
  'map-size': (_, { rounds, queries }, dataset) => benchMapSize(dataset(), rounds, queries),
  'large-map': (_, flags, dataset) => benchLargeMap(dataset(), flags),
  'map-build': (_, flags) => benchMapBuild(flags.scratch ?? temporaryFolder(), flags),
  gps: (_, flags) => benchGps(flags.scratch ?? temporaryFolder(), flags),
  'line-maps': (_, flags) => benchLineMaps(flags),
  lines: (_, flags) => benchLinesCount(flags),
  detector: (_, flags) => benchDetector(flags),
  decoder: (_, flags) => benchDecoder(flags),
  service: (_, flags) => benchService(flags),
};
const ON_REQUEST = [
  'recording',
  'back-and-forth',
  'long-walk',
  'loop',
  'large-map',
  'map-build',
  'gps',
  'line-maps',
  'lines',
  'detector',
  'decoder',
  'service',
];
const DEFAULT_PARTS = Object.keys(PARTS).filter((part) => !ON_REQUEST.includes(part));

const atLeast =
  (least: number) =>
  (text: string): number => {
    if (/^\d+$/.test(text) && Number(text) >= least) return Number(text);
    throw new InvalidArgumentError(`Give a whole number, ${least} or more.`);
  };

function writeProblems(folder: string): void {
  mkdirSync(folder, { recursive: true });
  for (const [name, numbers] of [...solverProblems(), ...estimatorProblems()])
    writeFileSync(join(folder, `${name}.f64`), Float64Array.from(numbers));
}

async function bench(parts: string[], flags: Flags): Promise<void> {
  if (flags.problems) return writeProblems(flags.problems);
  const figures = z.record(z.string(), z.number().positive());
  const peer = flags.peer ? parseWithSchema(figures, readJson(flags.peer), flags.peer) : {};
  let opened: Dataset | undefined;
  const dataset = (): Dataset => (opened ??= new Dataset(flags.dataset, flags.scratch));
  for (const part of parts.length > 0 ? parts : DEFAULT_PARTS) await PARTS[part](peer, flags, dataset);
}

await new Command('npm run bench --')
  .addArgument(
    new Argument('[parts...]', `what to time (default: all but ${ON_REQUEST.join(', ')})`).choices(Object.keys(PARTS)),
  )
  .option('--peer <file>', 'a peer\'s times in seconds, as JSON: {"gp3p": 2.3e-6, "p3ll": …, "paper": …, "crowded": …}')
  .option('--problems <dir>', 'write the problems for a peer to solve, and time nothing')
  .option('--dataset <dir>', 'holds rig.json, images and map-survey (default: a short simulated sequence)')
  .option('--scratch <dir>', 'keeps prepared maps and simulated streets for next time; one folder for each data set')
  .option('--rounds <n>', 'runs to take the median of', atLeast(1), 3)
  .option('--queries <n>', 'images for the peers, stages and map-size', atLeast(1), 24)
  .addOption(
    new Option('--peers <names...>', 'which to time beside the pipeline')
      .choices(['opencv', 'colmap', 'none'])
      .default(['opencv', 'colmap']),
  )
  .option('--real-data <dir>', 'detector, decoder and lines: the folder of the real data sets', '../shared/datasets')
  .addOption(new Option('--sets <names...>', 'detector and lines: which of them').choices(REAL_SETS).default(REAL_SETS))
  .option('--frames <slice>', "detector, decoder and lines: these frames in place of each set's queries")
  .option(
    '--lengths <n,n…>',
    'back-and-forth: frames of each run',
    (text) => text.split(',').map(atLeast(2)),
    [300, 3000],
  )
  .option('--metres <n>', "long-walk, loop, map-build and gps: the street's length", atLeast(120), 1000)
  .option('--recorded-frames <n>', 'recording: frames of the shorter one', atLeast(1), 20)
  .option('--map-points <n>', 'large-map: at least this many points', atLeast(1), 1_000_000)
  .option('--map-lines <n>', 'large-map: at least this many lines', atLeast(0), 100_000)
  .option('--imaged-copies <n>', 'large-map: the displaced copies whose images exist (default: all)', atLeast(0))
  .option('--jobs <n>', 'service: small jobs', atLeast(1), 1000)
  .option('--clients <n>', 'service: clients that submit and watch them', atLeast(1), 50)
  .option('--fleet-jobs <n>', 'service: longer jobs for each Redis worker; 0 needs no Redis', atLeast(0), 12)
  .option('--stored-jobs <n>', 'service: only time the start and the answers with this many stored', atLeast(1))
  .action(bench)
  .parseAsync()
  .catch((error) => (process.exitCode = reportFailure(error)));
