import { statSync } from 'node:fs';
import { join } from 'node:path';
import { readPreparedMap } from '../dist/map/file/prepared-map.js';
import { timeCommand, USAGE_HEADINGS, usageCells } from './command.js';
import { formatRatio, printTable } from './measure.js';
import { simulatedPair, type OdometryFlags } from './odometry.js';

/** On the long walk's images, every one of which exists and shows new ground. */
export function benchMapBuild(folder: string, { metres }: OdometryFlags): void {
  const walk = simulatedPair(folder, 'open', ['--frames', `${metres}`]);
  const inputs = [
    '--rig',
    walk.inside('rig.json'),
    '--images',
    walk.inside('images'),
    '--poses',
    walk.inside('reference.tum'),
  ];
  const builds = [Math.round(metres / 10), metres].map((count) => {
    const file = join(walk.newFolder(), 'map.rigmap');
    const flags = ['--frames', `:${count}`, '--map-scale', `${walk.metresPerMapUnit()}`, '--out', file];
    const usage = timeCommand(walk.newFolder(), ['map', 'build', ...inputs, ...flags]);
    return { ...usage, images: readPreparedMap(file).landmarks.views.length, bytes: statSync(file).size };
  });
  const [short, long] = builds;
  printTable('A map from the posed images of a simulated street', [
    ['images kept', ...USAGE_HEADINGS, 'file'],
    ...builds.map((build) => [`${build.images}`, ...usageCells(build), `${Math.round(build.bytes / 1e6)} MB`]),
    (['images', 'wall', 'cpu', 'peakBytes', 'bytes'] as const).map((key) => formatRatio(long[key], short[key])),
  ]);
}
