import { readFileSync } from 'node:fs';
import { KERNEL_BYTES, namingMemory, pagesIn, WASM_PAGE_BYTES } from './address-space.js';

/** Vector loads may read a little past the end of a block. */
const SLACK_BYTES = 64;

interface KernelMemory {
  memory: WebAssembly.Memory;
}

/** A module of `kernels/`, compiled to WebAssembly. The caller lays out its memory; kernels allocate nothing. */
export class Kernel<Functions> {
  readonly call: Functions;
  private readonly memory: WebAssembly.Memory;
  private readonly base: number;
  private top: number;

  /** Its memory can grow to `mostBytes`, and reserves as many addresses. */
  constructor(name: string, mostBytes = KERNEL_BYTES.whole) {
    // This path holds from src and from dist alike.
    const bytes = readFileSync(new URL(`../../dist/kernels/${name}.wasm`, import.meta.url));
    try {
      // The first page holds the module's constants.
      const env = { memory: new WebAssembly.Memory({ initial: 1, maximum: pagesIn(mostBytes) }) };
      this.call = new WebAssembly.Instance(new WebAssembly.Module(bytes), { env }).exports as Functions;
    } catch (error) {
      throw namingMemory(error);
    }
    this.memory = (this.call as KernelMemory).memory;
    this.base = this.top = this.memory.buffer.byteLength;
  }

  /** Frees every block. Their contents stay, so a new block is not zeroed. */
  reset(): void {
    this.top = this.base;
  }

  /** Returns the address of a 16-byte aligned block. Earlier views of `buffer` may no longer be valid. */
  allocate(bytes: number): number {
    const address = this.top;
    this.top += Math.ceil(bytes / 16) * 16 + SLACK_BYTES;
    const missing = this.top - this.memory.buffer.byteLength;
    try {
      if (missing > 0) this.memory.grow(Math.ceil(missing / WASM_PAGE_BYTES));
    } catch (error) {
      throw namingMemory(error);
    }
    return address;
  }

  /** Allocates a block and copies `data` into it. */
  upload(data: ArrayBufferView): number {
    const address = this.allocate(data.byteLength);
    new Uint8Array(this.buffer, address).set(new Uint8Array(data.buffer, data.byteOffset, data.byteLength));
    return address;
  }

  get buffer(): ArrayBuffer {
    return this.memory.buffer;
  }
}

/** Loads the module on first use, once a thread. */
export function lazyKernel<Functions>(name: string): () => Kernel<Functions> {
  let kernel: Kernel<Functions> | undefined;
  return () => (kernel ??= new Kernel<Functions>(name, KERNEL_BYTES.image));
}
