import type { Command } from 'commander';
import { pathValue } from './flag-values.js';
import { labelledRows, printRows } from './terminal.js';

async function inspect(path: string, { json }: { json?: boolean }): Promise<void> {
  const { inspectPath } = await import('../pipeline/commands/inspect.js');
  const { format, counts, notes, topics } = await inspectPath(path);
  if (json) return printRows([JSON.stringify({ format, counts, notes, topics })]);
  const countRows = Object.entries(counts).map(([name, count]) => [name, String(count)] as const);
  printRows([...labelledRows([['format', format], ...countRows]), ...(notes.length > 0 ? ['', ...notes] : [])]);
}

export function addInspectCommand(program: Command): void {
  program
    .command('inspect')
    .description('show what a map, line, rig, recording, IMU or trajectory file holds')
    .argument('<path>', 'a file, a COLMAP model folder, or a ROS 2 bag folder', pathValue)
    .option('--json', 'print one JSON object')
    .action(inspect);
}
