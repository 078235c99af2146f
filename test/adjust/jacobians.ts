import { expect } from 'vitest';

/** Calls `measure` with one unknown of a block a step ahead and a step back, and returns the central differences. */
export function differences(block, unknown, measure, step = 1e-6) {
  const { value } = block;
  const [ahead, back] = [step, -step].map((by) => {
    block.value = block.moved(value, [0, 0, 0, 0, 0, 0].with(unknown, by));
    return measure();
  });
  block.value = value;
  return ahead.map((x, at) => (x - back[at]) / (2 * step));
}

/** Holds any factor's derivatives to differences of its residuals, within a share of its largest derivative. */
export function expectJacobians(factor, tolerance = 1e-5) {
  const rows = factor.rows();
  const largest = Math.max(...rows.flatMap(({ jacobians }) => jacobians.flat().map(Math.abs)));
  expect(largest).toBeGreaterThan(0);
  for (const block of new Set(factor.blocks))
    for (const unknown of block.free.keys())
      differences(block, unknown, () => factor.rows().map(({ residual }) => residual)).forEach((measured, row) => {
        const parts = factor.blocks.map((each, at) => (each === block ? (rows[row].jacobians[at][unknown] ?? 0) : 0));
        const stated = parts.reduce((a, b) => a + b);
        expect(Math.abs(stated - measured) / largest, `row ${row}, unknown ${unknown}`).toBeLessThan(tolerance);
      });
}
