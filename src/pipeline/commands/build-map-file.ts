import { statSync } from 'node:fs';
import { relative } from 'node:path';
import { MaskFolder } from '../../ingest/images/mask-folder.js';
import { lacksNodeFlags } from '../../io/address-space.js';
import { refuse } from '../../io/input-error.js';
import { describePreparedMap, writePreparedMap, type PreparedMap } from '../../map/file/prepared-map.js';
import { warnOfLargerModel } from '../../map/formats/colmap-submodels.js';
import { readSparseMap } from '../../map/formats/read-map.js';
import { findViewImages } from '../../map/view-files.js';
import { inChild } from '../child/in-child.js';
import { RunContext, WorkContext } from '../context.js';
import { mapOfPosedRecording } from '../maps/posed-recording.js';
import { checkOutputFile, inputPaths } from '../options/check-outputs.js';
import { resolveSettings } from '../options/load-settings.js';
import type { RunInputs, RunObservers } from '../options/run-options.js';
import type { PartialSettings } from '../options/settings.js';
import { mapImagesOf, prepareMap, withFingerprints } from '../sources/prepare-map.js';
import type { FileDescription } from './inspect.js';

/** A run's options, of which `rig` is needed only with `poses`. */
export interface BuildMapOptions extends Partial<RunInputs>, PartialSettings, RunObservers {
  /** In place of `points`: a trajectory file with the rig's pose in each of `images`. */
  poses?: string;
  /** First adjust the poses to the images, holding their frame and scale. */
  refinePoses?: boolean;
}

export interface BuiltMap extends FileDescription {
  bytes: number;
}

/** Accepted beside `points`, so that a run's options can be reused. */
const UNUSED = ['rig', 'map', 'matches', 'poses', 'gps', 'control', 'imu', 'imuNoise'];

/** Does the work, passes its findings on as warnings, and closes the context. */
async function within<Context extends WorkContext>(
  context: Context,
  work: (context: Context) => Promise<PreparedMap>,
): Promise<PreparedMap> {
  try {
    const prepared = await work(context);
    for (const { code, message } of context.findings) context.warn(`${code}: ${message}`);
    return prepared;
  } finally {
    await context.close();
  }
}

async function fromPoses({ poses, refinePoses = false, ...options }: BuildMapOptions): Promise<PreparedMap> {
  const { rig, images, points, lines, mapImages, use } = options;
  if (points ?? lines ?? mapImages)
    refuse('--poses', 'it takes the place of --points, --lines and --map-images', 'Give either it or them.');
  if (!rig || !images)
    refuse(rig ? '--images' : '--rig', '--poses needs the rig and its frames', 'Give both --rig and --images.');
  // The checks of the rig rest on points, whatever the map is to hold.
  const opened = await RunContext.open({ ...options, rig, use: use === 'lines' ? 'both' : use });
  return within(opened, async (context) => {
    await context.recording!.findTurns();
    return mapOfPosedRecording(context, poses!, refinePoses, use ?? 'both');
  });
}

async function fromFiles(options: BuildMapOptions): Promise<PreparedMap> {
  const { images, masks, points, lines, mapImages, refinePoses, signal, onProgress, onWarning, ...rest } = options;
  const settings = resolveSettings(Object.fromEntries(Object.entries(rest).filter(([name]) => !UNUSED.includes(name))));
  if (!points)
    refuse(
      '--points',
      'no point map was given',
      'Give an NVM file, a COLMAP folder or transforms.json; or --rig, --images and --poses.',
    );
  if (lines && refinePoses)
    refuse('--lines', 'its lines would not follow the refined poses', 'Leave it out: lines are made from the images.');
  const { folder, flag } = mapImagesOf({ points, mapImages, images });
  if (!folder)
    refuse(
      '--map-images',
      "descriptors come from the map's images, and none were given",
      'Give the folder of the images that the map was built from.',
    );

  const sparse = readSparseMap({ points, lines });
  const maskFolder = masks === undefined ? undefined : new MaskFolder(masks);
  maskFolder?.check(findViewImages(sparse, folder).map((path) => ({ path: path && relative(folder, path) })));
  return within(new WorkContext(settings, { signal, onProgress, onWarning }), async (context) => {
    warnOfLargerModel(points, context);
    if (lines && sparse.lines.count === 0) context.warn(`${lines} holds no lines`);
    const preparation = {
      file: points,
      folder,
      flag,
      masks: maskFolder,
      refinesPoses: refinePoses,
      refusesMisfit: true,
    };
    return withFingerprints(context, await prepareMap(context, sparse, preparation), folder);
  });
}

/** Makes a prepared map from posed images or from the mapping tools' files, and writes it to the file `out`. */
export async function buildMapFile(options: BuildMapOptions, out: string): Promise<BuiltMap> {
  if (lacksNodeFlags()) return (await inChild<never, BuiltMap>('buildMapFile', options, out).next()).value;
  const { poses, map, matches, signal } = options;
  if (map ?? matches)
    refuse(
      map ? '--map' : '--matches',
      'no map is built from this',
      'Give --points, --lines and --map-images instead.',
    );
  checkOutputFile(out, 'map', '--out', [...inputPaths(options), poses]);
  const prepared = await (poses ? fromPoses(options) : fromFiles(options));
  if (prepared.landmarks.points.landmarks.length + prepared.landmarks.lines.landmarks.length === 0)
    refuse(
      mapImagesOf(options).folder!,
      'no landmark was found in these images',
      'Check that they are the ones that the map was built from, and that they see the same things from different places.',
    );
  signal?.throwIfAborted();
  writePreparedMap(out, prepared);
  return { ...describePreparedMap(prepared), bytes: statSync(out).size };
}
