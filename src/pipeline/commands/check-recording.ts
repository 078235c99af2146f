/** `rigpath check`: the checks that start every run, with no work that grows with the recording or with the map. */

import { rigFrom, type Rig } from '../../geometry/rig.js';
import { writeRig } from '../../ingest/calibration/read-rig.js';
import { refuse } from '../../io/input-error.js';
import type { Finding } from '../../results/trajectory.js';
import { withChange } from '../../tracking/calibration/changes.js';
import { calibrationFindings } from '../../tracking/calibration/findings.js';
import { rigCoverage } from '../../tracking/checks/rig/rig-mismatch.js';
import { sampledStretches } from '../../tracking/checks/sample.js';
import { checkRecording, type CheckedRecording } from '../checks.js';
import { RunContext } from '../context.js';
import { calibrateRun } from '../map-calibration.js';
import { calibratedOdometry } from '../odometry.js';
import { checkOutputFile, inputPaths } from '../options/check-outputs.js';
import type { RunOptions } from '../options/run-options.js';
import { loadMap, type LoadedMap } from '../sources/load-map.js';
import { hasMap, sourceOpener } from '../sources/open-source.js';

const CHECK_OPTIONS = {
  /** A map is prepared if that takes seconds. Of a larger one, this many images are only compared with its files. */
  mostMapViews: 48,
  /** With no map, only a path shows the calibration. This many frames give one, and take seconds. */
  mostTrackedFrames: 150,
} as const;

export interface CheckReport {
  findings: Finding[];
  /** In words: what was found to agree, and what these inputs do not show. Empty where poses would be withheld. */
  checked: string[];
  unchecked: string[];
  /** The file of the repaired rig, if one was asked for and there is one. */
  fixed: string | null;
}

/** The map, compared with the sampled frames only. Part of a map would locate a frame wrongly or not at all. */
function sampledMap(context: RunContext): LoadedMap {
  const map = loadMap(context, CHECK_OPTIONS.mostMapViews);
  const isWhole = context.inputs.map !== undefined || map.sparse.views.length <= CHECK_OPTIONS.mostMapViews;
  return {
    ...map,
    wrongFrames: (frames) =>
      map.wrongFrames(sampledStretches(frames.length).flatMap((stretch) => stretch.map((at) => frames[at]))),
    prepared: () => map.prepared().then((prepared) => (isWhole ? prepared : undefined)),
  };
}

function guessCoverage({ cameras }: Rig): Pick<CheckReport, 'checked' | 'unchecked'> {
  const names = cameras.map(({ name }) => JSON.stringify(name)).join(', ');
  return {
    checked: cameras.length > 1 ? [`that cameras ${names} are fixed to one another`] : [],
    unchecked: ['a calibration: none is given, and rigpath run finds one'],
  };
}

async function coverageOf({ context, sample }: CheckedRecording): Promise<Pick<CheckReport, 'checked' | 'unchecked'>> {
  if (!sample) return { checked: [], unchecked: [] };
  const { checked, unchecked } = context.rig.isGuessed
    ? guessCoverage(context.rig)
    : await rigCoverage(context, sample);
  const frames = sample.stretches.flat();
  const hasPixels = frames.some(({ images }) => images.length > 0);
  checked.unshift(
    `${frames.length} of ${sample.count} frames${hasPixels ? `, for ${context.rig.isGuessed ? '' : 'a wrong lens and for '}what moves with the camera` : ''}`,
  );
  if (!hasPixels) unchecked.push('what moves with the camera: no pixels were matched; see --associate');
  if (!hasMap(context.inputs) && !context.rig.isGuessed)
    checked.push(
      `the calibration, as far as the motion of the first ${Math.min(sample.count, CHECK_OPTIONS.mostTrackedFrames)} frames shows it`,
    );
  if (!hasMap(context.inputs)) unchecked.push('a map: none is given');
  else if (!sample.locator && !frames.some(({ given }) => given))
    unchecked.push(
      'the frames against the map, which is too large to prepare here: give --map, from rigpath map build',
    );
  return { checked, unchecked };
}

/** Reports what odometry's calibration finds in the first frames. Gives its rig, where that is a finding. */
async function selfCalibratedRig({ context, source }: CheckedRecording): Promise<Rig | undefined> {
  const [count, known] = [Math.min(source.count, CHECK_OPTIONS.mostTrackedFrames), context.findings.length];
  const { path } = await calibratedOdometry(context, { ...source, count });
  const isOff = context.rig !== context.givenRig || context.findings.length > known;
  return isOff && path?.estimates.some(({ isRefined }) => isRefined) ? path.rig : undefined;
}

/** Reports what a run's calibration against the map would find in the sample. Gives its rig, where that is a finding. */
async function calibratedRig(checked: CheckedRecording): Promise<Rig | undefined> {
  const { context, source, sample } = checked;
  if (!sample || context.rig.isGuessed) return undefined;
  if (!hasMap(context.inputs)) return selfCalibratedRig(checked);
  const { rig, period, change, estimates } = await calibrateRun(context, source, sample);
  const first = rigFrom(rig, -Infinity);
  const findings = calibrationFindings(
    context.rig,
    { rig: change ? withChange(first, change) : first, period },
    () => change!.name,
  );
  for (const finding of findings) context.report(finding);
  const isOff = context.rig !== context.givenRig || findings.length > Number(change !== undefined);
  return isOff && estimates.some(({ isRefined }) => isRefined) ? rig : undefined;
}

/** A rig that has lost a camera is no repair. */
function repairOf(
  { context: { rig, givenRig }, guessedRig = rig }: CheckedRecording,
  repaired = guessedRig,
): Rig | undefined {
  return repaired !== givenRig && repaired.cameras.length === givenRig.cameras.length ? repaired : undefined;
}

/** Checks whether the rig, the images and the map agree. With `fix`, writes the repaired rig there, if there is one. */
export async function checkInputFiles(options: RunOptions, fix?: string): Promise<CheckReport> {
  if (fix !== undefined && options.rig === undefined)
    refuse(
      '--fix',
      'there is no rig to repair',
      'Give --rig. With none, rigpath run finds one and writes rig-used.json.',
    );
  if (fix !== undefined) checkOutputFile(fix, 'rig', '--fix', inputPaths(options));
  const context = await RunContext.open(options);
  try {
    const checked = await checkRecording(context, sourceOpener(false, sampledMap));
    const coverage = await coverageOf(checked);
    const repair = repairOf(checked, await calibratedRig(checked));
    if (fix !== undefined && repair) writeRig(fix, context.reductions.restoreRig(repair));
    return { findings: context.findings, ...coverage, fixed: (repair && fix) ?? null };
  } finally {
    await context.close();
  }
}
