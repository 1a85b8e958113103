import { LindcError } from "../core/errors.ts";
import type { Program } from "../core/kernel.ts";
import { MadeOnOtherBackend } from "../runtime/backends/checkpoint.ts";
import type { BackendName, Engine } from "../runtime/backends/engine.ts";
import { chooseBackend, chooseCpu } from "./auto.ts";
import { type BackendOptions, isOnGpu, type Purpose, printAndOpen } from "./backends.ts";

/** The back ends of one run: one to simulate and one to train, each chosen when it is first needed. */
export class RunBackends {
  private readonly chosen = new Map<Purpose, BackendName>();
  /** Settled by a checkpoint. */
  private readonly fixed = new Set<Purpose>();
  private readonly options: BackendOptions;

  constructor(options: BackendOptions) {
    const said = new Set<string>();
    const once = (message: string): void => {
      if (!said.has(message)) options.onNotice?.(message);
      said.add(message);
    };
    this.options = { ...options, onNotice: once };
  }

  /** Where `auto` is free to choose, a GPU that cannot take the program gives way to the CPU. */
  async open(program: Program, purpose: Purpose): Promise<Engine> {
    const { options } = this;
    const backend = this.chosen.get(purpose) ?? (await chooseBackend(options, purpose));
    this.chosen.set(purpose, backend);
    try {
      return await printAndOpen(program, { ...options, backend });
    } catch (error) {
      const isFree = (options.backend ?? "auto") === "auto" && !options.isShard && !this.fixed.has(purpose);
      if (!(error instanceof LindcError && isFree && isOnGpu(backend))) throw error;
      const cpu = await chooseCpu(options);
      options.onNotice?.(`Running on ${cpu}, since ${backend} failed: ${error.message}`);
      this.chosen.set(purpose, cpu);
      return this.open(program, purpose);
    }
  }

  /** Takes the back end of a checkpoint, if that is what the error is about. The run must then start again. */
  follows(error: unknown): boolean {
    if (!(error instanceof MadeOnOtherBackend) || this.fixed.has(error.purpose)) return false;
    this.options.onNotice?.(`The checkpoint was made on ${error.backend}, so the ${error.purpose} goes on there.`);
    this.chosen.set(error.purpose, error.backend);
    this.fixed.add(error.purpose);
    return true;
  }
}
