import { expect, it } from 'vitest';
import { runNode } from '../support/command.js';
import { sharedPath } from './shared.js';

it('localizes photographs from other days, lenses and viewpoints', async () => {
  const { stdout } = await runNode([sharedPath('tools/other-days.mjs')]);
  const { found, within, gross } = JSON.parse(stdout.trim().split('\n').at(-1));
  expect(found).toBeGreaterThanOrEqual(33);
  expect(within).toBeGreaterThanOrEqual(29);
  expect(gross).toBe(0);
});
