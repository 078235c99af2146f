// The adjustment's work on each landmark. src/adjust/images/landmark-system.ts lays out the memory.
export { measure, setLandmarks, setWeighting, writeCovariances } from './landmark';
export { setParts } from './parts';
export { reduce, setMatrix } from './schur';
export { moveLandmarks } from './substitute';
