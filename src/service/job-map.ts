import { RequestError } from './confine.js';
import { MAP_FILE } from './store-format.js';
import type { JobStore } from './store.js';

/** The file of the map that a job made. Throws a `RequestError` for `field` if there is none. */
export function mapOfJob(store: JobStore, id: string, field = 'mapJob'): string {
  const path = store.filePath(id, MAP_FILE);
  if (path) return path;
  const state = store.get(id)?.state;
  const faults = {
    queued: `job ${id} is still queued. Submit this one when it is done.`,
    running: `job ${id} is still running. Submit this one when it is done.`,
    failed: `job ${id} failed, so it has no map. See its error, and build the map again.`,
    cancelled: `job ${id} was cancelled, so it has no map. Build the map again.`,
    done: `job ${id} kept no map. Name a job of kind "map" or "merge", or a run with saveMap.`,
  };
  const absent = 'there is no job with this id, or it was deleted with its map. Check the id, or build the map again.';
  throw new RequestError(field, state ? faults[state] : absent);
}
