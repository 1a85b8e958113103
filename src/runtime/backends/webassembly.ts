/** The part of JavaScript's WebAssembly interface that lindc uses. Node's types leave it out. */

export interface Memory {
  readonly buffer: ArrayBufferLike;
  grow(pages: number): number;
}

export type Exports = Readonly<Record<string, (...parameters: number[]) => void>>;

interface Api {
  Memory: new (limits: { initial: number; maximum?: number; shared?: boolean }) => Memory;
  Module: new (bytes: Uint8Array) => object;
  Instance: new (module: object, imports: object) => { exports: Exports };
  validate(bytes: Uint8Array): boolean;
}

export const { WebAssembly } = globalThis as unknown as { WebAssembly: Api };

/** The functions of a module from core/wasm, on this thread. */
export const instantiate = (bytes: Uint8Array, memory: Memory): Exports =>
  new WebAssembly.Instance(new WebAssembly.Module(bytes), { heap: { memory } }).exports;
