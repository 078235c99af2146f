import { InvalidArgumentError, Option, type Command } from 'commander';
import { InputError } from '../io/input-error.js';
import type { ServeOptions } from '../service/serve.js';
import { listValue, pathValue, wholeNumber } from './flag-values.js';

interface ServeFlags extends ServeOptions {
  tokenFile?: string;
}

const EXAMPLES = `
Examples:
  rigpath serve --data recordings --state jobs
  rigpath serve --data recordings --state jobs --host 0.0.0.0 --token-file token.txt`;

const SECONDS: Record<string, number> = { s: 1, m: 60, h: 3600, d: 86_400 };

/** In seconds. The unit is required: a guess at it could delete results early. */
function duration(text: string): number {
  const [, count, unit] = /^(\d+(?:\.\d+)?)([smhd])$/.exec(text) ?? [];
  const seconds = Number(count) * SECONDS[unit];
  if (seconds >= 1) return seconds;
  throw new InvalidArgumentError('Give a second or more, as a number and one of s, m (minutes), h and d, such as 30d.');
}

/** No message here may quote the token. */
async function tokenOf({ token, tokenFile }: ServeFlags): Promise<string | undefined> {
  const { readText } = await import('../io/text.js');
  const given = tokenFile === undefined ? (token ?? process.env.RIGPATH_TOKEN) : readText(tokenFile).trim();
  // Jobs inherit the environment, and have no use for it.
  delete process.env.RIGPATH_TOKEN;
  if (given === undefined || /^[!-~]+$/.test(given)) return given;
  throw new InputError({
    file: tokenFile ?? (token === undefined ? 'RIGPATH_TOKEN' : '--token'),
    problem: 'the token is empty, or is not one word of ASCII',
    cure: 'Make one with: openssl rand -hex 32',
  });
}

async function runServer(flags: ServeFlags): Promise<void> {
  const stopped = new Promise((resolve) => process.on('SIGTERM', resolve).on('SIGINT', resolve));
  const token = await tokenOf(flags);
  const { serve } = await import('../service/serve.js');
  const service = await serve({ ...flags, token });
  process.stdout.write(`Listening on ${service.url}\n`);
  await stopped;
  await service.close();
}

export function addServeCommand(program: Command): void {
  const positive = wholeNumber(1);
  const localOnly = (flag: string, help: string): Option =>
    new Option(flag, help).argParser(positive).conflicts('redis');
  program
    .command('serve')
    .description('take jobs over HTTP, with a page to submit and watch them')
    .requiredOption('--data <dir>', 'the inputs; jobs read nothing outside it', pathValue)
    .requiredOption('--state <dir>', 'where jobs and their results are kept', pathValue)
    .optionsGroup('Access:')
    .option('--host <address>', 'any but loopback needs a token', '127.0.0.1')
    .option('--port <n>', '0 picks a free one', wholeNumber(0, 65535), 8080)
    .option('--token-file <file>', 'holds the token that clients must send; or set RIGPATH_TOKEN', pathValue)
    .addOption(
      new Option('--token <token>', "the token itself, which this machine's users can see").conflicts('tokenFile'),
    )
    .option('--allow-host <names>', 'host names of a proxy in front of loopback; needs a token', listValue)
    .optionsGroup('Jobs:')
    .addOption(new Option('--redis <url>', 'leave the jobs to `rigpath worker` processes').env('RIGPATH_REDIS'))
    .addOption(localOnly('--jobs <n>', 'how many run at once (default: one for each core, up to 4)'))
    .addOption(localOnly('--job-memory <mb>', "the limit of a job's JavaScript heap"))
    .option('--expire-after <age>', 'remove a job and its results this long after its end: 30d, 12h', duration)
    .optionsGroup('Limits:')
    .option('--max-body <bytes>', "a request's body", positive, 65_536)
    .option('--max-queue <n>', 'jobs waiting to run', positive, 10_000)
    .option('--max-rate <n>', 'requests a minute from one address', positive, 300_000)
    .option('--max-streams <n>', 'event streams open at once', positive, 1000)
    .addHelpText('after', EXAMPLES)
    .action(runServer);
}
