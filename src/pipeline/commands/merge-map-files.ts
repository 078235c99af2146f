import { statSync } from 'node:fs';
import { setImmediate } from 'node:timers/promises';
import { refuse } from '../../io/input-error.js';
import {
  describePreparedMap,
  readPreparedMap,
  writePreparedMap,
  type PreparedMap,
} from '../../map/file/prepared-map.js';
import { mergeTwoMaps, type Merge } from '../../map/merge/merge.js';
import { withStatedPlacement } from '../../map/uncertainty.js';
import { figure } from '../../results/figures.js';
import { checkOutputFile } from '../options/check-outputs.js';
import type { RunObservers } from '../options/run-options.js';
import type { BuiltMap } from './build-map-file.js';

export interface MergedMap extends BuiltMap {
  /** In the order in which they were joined. */
  joins: (Omit<Merge, 'map'> & { file: string })[];
}

/** Two metric maps whose lengths differ by more than this share are not both right. */
const MOST_SCALE_DIFFERENCE = 0.05;

function readMergeable(files: readonly string[]): PreparedMap[] {
  const maps = files.map((file) => withStatedPlacement(readPreparedMap(file)));
  maps.forEach(({ detector, landmarks }, at) => {
    if (landmarks.points.landmarks.length === 0)
      refuse(files[at], 'maps are merged by their points, and this has none', 'Build it without --use lines.');
    if (detector !== maps[0].detector)
      refuse(
        files[at],
        `it was built with the ${detector} detector, and ${files[0]} with ${maps[0].detector}`,
        'Build both with one --detector.',
      );
  });
  return maps;
}

/** Joins prepared maps in the first one's frame, and writes the file `out`. A map may overlap any of the others. */
export async function mergeMapFiles(
  files: readonly string[],
  out: string,
  observers: RunObservers = {},
): Promise<MergedMap> {
  if (files.length < 2)
    refuse(files[0] ?? 'map merge', 'there is no other map to merge it with', 'Give two maps or more.');
  checkOutputFile(out, 'map', '--out', [...files]);
  const maps = readMergeable(files);
  const [waiting, joins]: [number[], MergedMap['joins']] = [[...files.keys()].slice(1), []];
  let [map] = maps;
  // Those that have failed since the map last grew go to the back.
  for (let failures = 0; waiting.length > 0;) {
    const next = waiting.shift()!;
    const steps = mergeTwoMaps(map, maps[next]);
    let step = steps.next();
    for (; !step.done; step = steps.next()) {
      observers.onProgress?.({ stage: 'merging the maps', done: joins.length, total: files.length - 1 });
      await setImmediate();
      observers.signal?.throwIfAborted();
    }
    if (typeof step.value === 'string') {
      if (++failures < waiting.push(next)) continue;
      const others = [files[0], ...joins.map(({ file }) => file)].join(' or ');
      refuse(
        files[next],
        `it does not overlap ${others}: ${step.value}`,
        'Give maps that see some of the same things from similar places, or add one that joins them.',
      );
    }
    const { map: grown, ...join } = step.value;
    const ratio = (join.scale * (map.metresPerMapUnit ?? NaN)) / (maps[next].metresPerMapUnit ?? NaN);
    if (Math.abs(ratio - 1) > MOST_SCALE_DIFFERENCE)
      observers.onWarning?.(
        `${files[next]}: its metre is ${figure(ratio)} of those of ${files[0]}, whose scale is kept`,
      );
    [map, failures] = [grown, 0];
    joins.push({ ...join, file: files[next] });
  }
  writePreparedMap(out, map);
  return { ...describePreparedMap(map), bytes: statSync(out).size, joins };
}
