import { median } from '../../numeric/statistics.js';
import type { Fix } from './fix-table.js';

/** A wait of this many usual ones between two stamps is a pause in the recording. */
const PAUSE = 1.5;

const isAt = (a: Fix, b: Fix): boolean => a.latitude === b.latitude && a.longitude === b.longitude;

/**
 * Action cameras stamp a batch of fixes once, and many loggers cut their times to whole seconds. A receiver's rate is
 * steady, so fixes that share a stamp are spread evenly up to the next one. `fixes` are in the file's order.
 */
export function withOwnTimes(fixes: Fix[]): Fix[] {
  const batches: Fix[][] = [];
  for (const fix of fixes) {
    if (batches.at(-1)?.[0].time === fix.time) batches.at(-1)!.push(fix);
    else batches.push([fix]);
  }
  // A fix that is merely logged again is of the same instant.
  const moving = batches.filter((batch) => batch.some((fix) => !isAt(fix, batch[0])));
  const waits = batches.slice(1).map(([{ time }], at) => time - batches[at][0].time);
  if (moving.length === 0 || waits.length === 0) return fixes;
  const [usualWait, usualCount] = [median(waits), median(batches.map(({ length }) => length))];
  if (usualCount <= 1 || usualWait <= 0) return fixes;

  const usualStep = usualWait / usualCount;
  const isSteady = (wait: number | undefined): wait is number => wait! > 0 && wait! < PAUSE * usualWait;
  return batches.flatMap((batch, at) => {
    const wait = waits[at];
    // A recording that starts within a second has only that second's last fixes.
    const startsLate = isSteady(wait) && !isSteady(waits[at - 1]) && batch.length < usualCount;
    const step = isSteady(wait) && !startsLate ? wait / batch.length : usualStep;
    const delay = startsLate ? Math.max(0, wait - batch.length * step) : 0;
    return batch.map((fix, position) => ({ ...fix, time: fix.time + delay + position * step }));
  });
}
