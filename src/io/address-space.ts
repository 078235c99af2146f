/**
 * Working under `ulimit -v`, as on a cluster. It limits addresses, whether or not memory stands behind them, and Node
 * reserves 10 GB of them for each WebAssembly memory to spare it the bounds checks. Under a limit, processes of ours
 * therefore start with `nodeFlags`, after which a memory reserves only its maximum, and kernels and threads take shares.
 */
import { fork, type ChildProcess, type ForkOptions } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { InputError } from './input-error.js';

export const WASM_PAGE_BYTES = 2 ** 16;
const GIBIBYTE = 2 ** 30;
const CHECKED_BOUNDS = '--disable-wasm-trap-handler';
/** Sixteen threads with every kernel loaded stay under this, even at 10 GB each. */
const AMPLE_BYTES = 1024 * GIBIBYTE;
/** A thread loads up to this many kernels, and takes this much besides for its code, heap and allocator. */
const THREAD = { kernels: 4, bytes: GIBIBYTE / 2 };
/** With less left than this, glibc cannot open an arena, and native libraries fail with all kinds of message. */
const LAST_BYTES = GIBIBYTE / 8;

function readLimit(): number {
  try {
    const bytes = Number(/^Max address space +(\d+)/m.exec(readFileSync('/proc/self/limits', 'latin1'))?.[1]);
    return bytes < AMPLE_BYTES ? bytes : Infinity;
  } catch {
    // Only Linux has this file, and enforces the limit.
    return Infinity;
  }
}

const LIMIT = readLimit();
export const isLimited = LIMIT < Infinity;

/** The most that a kernel's memory may grow to: one that works on an image at a time, and one that holds a whole problem. */
export const KERNEL_BYTES = {
  image: isLimited ? Math.min(LIMIT / 32, GIBIBYTE) : 4 * GIBIBYTE,
  whole: Math.min(LIMIT / 8, 4 * GIBIBYTE),
};

export const pagesIn = (bytes: number): number => Math.floor(bytes / WASM_PAGE_BYTES);

/** For a process of ours. The second flag bounds the memories of Node itself and of the codecs. */
export const nodeFlags = (): string[] =>
  isLimited ? [CHECKED_BOUNDS, `--wasm-max-mem-pages=${pagesIn(KERNEL_BYTES.whole)}`] : [];

export const lacksNodeFlags = (): boolean =>
  isLimited && !`${process.execArgv.join(' ')} ${process.env.NODE_OPTIONS}`.includes(CHECKED_BOUNDS);

/** glibc reserves 64 MB for each arena, and would make eight for each core. */
export const forkWithFlags = (script: string, args: string[], options: ForkOptions): ChildProcess =>
  fork(script, args, {
    ...options,
    execArgv: [...nodeFlags(), ...(options.execArgv ?? [])],
    env: { MALLOC_ARENA_MAX: '4', ...process.env, ...options.env },
  });

/** Throws if such a process ended as V8 and native libraries do when an allocation fails. */
export function checkEnd(signal: NodeJS.Signals | null): void {
  if (signal && ['SIGABRT', 'SIGTRAP', 'SIGSEGV', 'SIGILL'].includes(signal))
    throw outOfMemory(`Node ended with ${signal}`, true);
}

const freeBytes = (): number =>
  LIMIT - 1024 * Number(/^VmSize:\s+(\d+)/m.exec(readFileSync('/proc/self/status', 'latin1'))?.[1]);

/** Threads may take half of the addresses that are left. Their number changes no result. */
export function threadsThatFit(wanted: number): number {
  if (!isLimited) return wanted;
  const each = THREAD.kernels * KERNEL_BYTES.image + THREAD.bytes;
  return Math.max(1, Math.min(wanted, Math.floor(freeBytes() / 2 / each)));
}

const FAILED_IN_NODE = /^(Array buffer allocation failed|ENOMEM|WebAssembly\..*(memory|grow))/i;
/** Native libraries say some of this of a damaged length too, so it counts only under a limit. */
const FAILED_IN_LIBRARY =
  /out of memory|(cannot|unable to|failed to) (allocate|map)|insufficient memory|bad_alloc|\bOOM\b|creat\w+ thread|EAGAIN|WebAssembly\..*memory/i;

/** Whether an error, or what caused it, is a lack of memory. No file is to blame for that. */
export function isOutOfMemory(error: unknown): boolean {
  if (!(error instanceof Error) || error instanceof InputError) return false;
  const { message, cause } = error;
  if (isLimited && freeBytes() < LAST_BYTES) return true;
  return FAILED_IN_NODE.test(message) || (isLimited && FAILED_IN_LIBRARY.test(message)) || isOutOfMemory(cause);
}

export function outOfMemory(evidence: string, hasFlags: boolean, cause?: unknown): InputError {
  const problem = isLimited
    ? `the process ran out of memory, as its address space is limited to ${(LIMIT / 1e9).toFixed(1)} GB (${evidence})`
    : `the process ran out of it (${evidence})`;
  const cure = hasFlags
    ? `${isLimited ? 'Raise the limit' : 'Free some'}, or use fewer --workers or --frames.`
    : `Start node with ${CHECKED_BOUNDS}, or lift the limit.`;
  return new InputError({ file: isLimited ? 'ulimit -v' : 'memory', problem, cure }, { cause });
}

/** A lack of memory as the user should hear of it. Any other error stays as it is. */
export const namingMemory = (error: unknown): unknown =>
  isOutOfMemory(error) ? outOfMemory((error as Error).message.split('\n')[0], !lacksNodeFlags(), error) : error;
