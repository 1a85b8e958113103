import type { Program, Statement } from "../../../core/kernel.ts";
import { memo } from "../../../core/memo.ts";
import type { Instruction } from "../engine.ts";
import { availableThreads } from "../threads.ts";
import type { Builder, Library } from "./build.ts";

/** Gives the C file of a kernel or of its adjoint. */
export type KernelPrinter = (statements: readonly Statement[]) => string;

/** A program's kernels for one span. Each is a library of its own, built when a job first needs it. */
export class Kernels {
  /** For each kernel, its address and that of its adjoint; 0 until built. */
  readonly addresses: BigUint64Array;
  /** Keeps them from being collected, which would unload them. */
  private readonly libraries: Library[] = [];
  /** The kernels that a list runs. A long list comes back with every job. */
  private readonly used = new WeakMap<readonly Instruction[], ReadonlySet<number>>();

  constructor(
    private readonly builder: Builder,
    private readonly program: Program,
    private readonly print: KernelPrinter,
    private readonly span: number,
  ) {
    this.addresses = new BigUint64Array(2 * program.kernels.length);
  }

  async build(instructions: readonly Instruction[], withAdjoints: boolean): Promise<void> {
    const used = memo(this.used, instructions, () => {
      const kernels = new Set<number>();
      for (const instruction of instructions) if (instruction.kind === "run") kernels.add(instruction.kernel);
      return kernels;
    });
    const waiting = [...used]
      .flatMap((number) => {
        const { statements, adjoint } = this.program.kernels[number];
        const forward = { slot: 2 * number, statements };
        return withAdjoints && adjoint ? [forward, { slot: 2 * number + 1, statements: adjoint }] : [forward];
      })
      .filter(({ slot }) => this.addresses[slot] === 0n)
      .map(({ slot, statements }) => ({ slot, source: this.print(statements) }))
      .sort((a, b) => a.source.length - b.source.length);
    const buildLongestFirst = async (): Promise<void> => {
      for (let next = waiting.pop(); next; next = waiting.pop()) {
        const library = await this.builder.kernel(next.source, this.span);
        this.libraries.push(library);
        this.addresses[next.slot] = BigInt(library.func("uintptr_t lindc_kernel()")());
      }
    };
    if (waiting.length > 0) await Promise.all(Array.from({ length: availableThreads() }, buildLongestFirst));
  }
}
