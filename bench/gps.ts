// How well rough fixes hold a long simulated walk.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { invert, transformPoint, type Pose } from '../dist/geometry/pose.js';
import { addScaled, distance, scale } from '../dist/geometry/vector.js';
import { readTum } from '../dist/ingest/trajectories/tum.js';
import { Random } from '../dist/numeric/random.js';
import { rootMeanSquare } from '../dist/numeric/statistics.js';
import { localFrame } from '../dist/results/earth.js';
import { isPosed } from '../dist/results/trajectory.js';
import { posedCell } from './dataset.js';
import { printTable } from './measure.js';
import { simulatedPair, type OdometryFlags } from './odometry.js';

/** A fix a second, with this noise along each axis. A share of them are wild, by so many metres. */
const FIXES = { noise: 2, wildShare: 0.05, wildBy: [20, 200] } as const;

export function benchGps(folder: string, { metres }: OdometryFlags): void {
  const walk = simulatedPair(folder, 'open', ['--frames', `${metres}`]);
  const site = localFrame({ latitude: 49, longitude: 8, altitude: 100 });
  const { mapFromWorld } = JSON.parse(readFileSync(walk.inside('truth.json'), 'utf8')) as { mapFromWorld: Pose };
  const truth = readTum(walk.inside('reference.tum')).map(({ worldFromRig }) =>
    scale(transformPoint(invert(mapFromWorld), worldFromRig.translation), walk.metresPerMapUnit()),
  );
  const rows = Object.entries({ 'a pair': 'left,right', 'one camera': 'left' }).map(([name, cameras], seed) => {
    const [random, file] = [new Random(seed + 1), join(walk.newFolder(), 'gps.csv')];
    const fixes = truth.map((place, time) => {
      const noisy = addScaled(place, [random.normal(), random.normal(), random.normal()], FIXES.noise);
      const wild = random.chance(FIXES.wildShare) ? random.uniform(...FIXES.wildBy) : 0;
      const { latitude, longitude, altitude } = site.toGeodetic(addScaled(noisy, random.direction(), wild));
      return `${time},${latitude},${longitude},${altitude}\n`;
    });
    writeFileSync(file, fixes.join(''));
    const run = walk.run({ map: '', flags: ['--cameras', cameras, '--gps', file] });
    const own = localFrame(run.trajectory.origin!);
    const errors = run.trajectory.frames
      .filter(isPosed)
      .map(({ time, worldFromRig }) => distance(site.toLocal(own.toGeodetic(worldFromRig.translation)), truth[time]));
    return [name, posedCell(run), `${rootMeanSquare(errors).toFixed(2)} m`, `${Math.max(...errors).toFixed(2)} m`];
  });
  printTable(`A simulated street of ${metres} m with fixes, and no alignment`, [
    ['', 'posed', 'RMSE', 'worst'],
    ...rows,
  ]);
}
