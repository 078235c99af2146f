import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

/** Lists what was skipped and why. With RIGPATH_NO_SKIPS set, a skip fails the run. */
const skipReporter = {
  onTestRunEnd(files) {
    const isStrict = Boolean(process.env.RIGPATH_NO_SKIPS);
    for (const test of files.flatMap((file) => [...file.children.allTests('skipped')])) {
      const { note } = test.result();
      if (note || isStrict) console.error(`Skipped ${test.fullName}: ${note ?? 'no reason is given'}`);
      if (isStrict) process.exitCode = 1;
    }
  },
};

export default defineConfig({
  // Tests name the source and run its build, loaded by Node itself: Vitest's own loader slows hot loops severalfold.
  resolve: { alias: [{ find: /^(\.\.\/)+src\//, replacement: fileURLToPath(new URL('dist/', import.meta.url)) }] },
  test: {
    include: ['test/**/*.test.ts'],
    exclude: ['test/real/**'],
    reporters: ['default', skipReporter],
    globalSetup: 'test/support/run-folder.ts',
    setupFiles: 'test/support/worker-setup.ts',
    // A worker keeps its modules from file to file: most of a short run's CPU time goes into compiling them.
    isolate: false,
    server: { deps: { external: [/\/dist\//] } },
    testTimeout: 180_000,
    hookTimeout: 300_000,
    maxWorkers: 2,
    maxConcurrency: 2,
  },
});
