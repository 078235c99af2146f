// Checks, before any long work, that a command's one output file can be written and destroys nothing that it reads.
import { basename, dirname, join } from 'node:path';
import { checkWritable } from '../../io/atomic-write.js';
import { withFile } from '../../io/binary-file.js';
import { passOver, refuse } from '../../io/input-error.js';
import { isRecord, readJson } from '../../io/json.js';
import { refuseOverwriting, refuseOverwritingWithin } from '../../io/overwriting.js';
import { MAGIC } from '../../map/file/container.js';
import { imagesBeside } from '../../map/formats/read-map.js';
import type { RunInputs } from './run-options.js';

type Paths = (string | undefined)[];

const OUTPUT_KINDS = {
  map: {
    example: 'site.rigmap',
    isAt: (path: string): boolean => withFile(path, (file) => file.read(MAGIC.length).equals(MAGIC)),
  },
  rig: {
    example: 'rig.json',
    isAt(path: string): boolean {
      const json = readJson(path);
      const [camera] = isRecord(json) && Array.isArray(json.cameras) ? (json.cameras as unknown[]) : [];
      return isRecord(camera) && 'rigFromCamera' in camera;
    },
  },
};

function attempt<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    return passOver(error);
  }
}

/** What a run reads: the paths that it is given, and the files that stand for a folder among them. */
export function inputPaths(inputs: Partial<RunInputs>): Paths {
  const { rig, images, masks, points, lines, mapImages, map, matches, gps, control, imu, imuNoise } = inputs;
  const members = [rig, points].flatMap((folder) =>
    folder ? ['rig.json', 'images.bin', 'images.txt', 'transforms.json'].map((name) => join(folder, name)) : [],
  );
  return [rig, images, masks, points, lines, mapImages, map, matches, gps, control, imu, imuNoise, ...members];
}

/** An earlier output may lie in an input's folder, and is replaced. Any other file there is an input. */
export function checkOutputFile(out: string, kind: keyof typeof OUTPUT_KINDS, flag: string, inputs: Paths): void {
  const { example, isAt } = OUTPUT_KINDS[kind];
  if (/[\\/]$/.test(out)) refuse(out, 'this names a folder', `Give ${flag} a file, such as ${example}.`);
  checkWritable(dirname(out), [basename(out)]);
  refuseOverwriting(out, inputs, flag);
  if (attempt(() => isAt(out))) return;
  const implied = inputs.map((path) => (path?.endsWith('.json') ? attempt(() => imagesBeside(path)) : undefined));
  refuseOverwritingWithin(out, [...inputs, ...implied], flag);
}
