import type * as Matrices from 'ml-matrix';
import { loadPackage } from './load-package.js';

/** ml-matrix, loaded when it is first needed. */
export const matrices = (): typeof Matrices => loadPackage('ml-matrix');
