import { finishJob } from '../../src/service/store-outcome.js';

export const addJob = async (store, request = {}, key = undefined) => (await store.create(request, key)).job.id;

export function endJob(store, id, state = 'done') {
  const summary = state === 'done' ? { files: [] } : null;
  return finishJob(store.folderOf(id), { state, attempt: 0, progress: null, warnings: [], summary, error: null });
}
