import type { Description } from "../core/description.ts";
import type { Program } from "../core/kernel.ts";
import type { GaugeShape, Lowered } from "../core/recipe.ts";
import type { Engine } from "./backends/engine.ts";
import { Inputs } from "./inputs/inputs.ts";

/** All that the runtime needs from the compiler and the back ends. */
export interface Toolchain {
  readonly description: Description;
  lower(gauge: GaugeShape, training: boolean): Lowered;
  open(program: Program): Promise<Engine>;
}

/** A program, ready to run. */
export interface Executable {
  readonly inputs: Inputs;
  readonly engine: Engine;
}

/** Builds each program of a model once, when it is first needed. */
export class CompiledModel {
  private readonly machines = new Map<string, Executable>();

  constructor(private readonly toolchain: Toolchain) {}

  get description(): Description {
    return this.toolchain.description;
  }

  async executable(gauge: GaugeShape, training = false): Promise<Executable> {
    const key = JSON.stringify([gauge, training]);
    if (!this.machines.has(key)) {
      const inputs = new Inputs(this.description, this.toolchain.lower(gauge, training));
      this.machines.set(key, { inputs, engine: await this.toolchain.open(inputs.lowered.program) });
    }
    return this.machines.get(key) as Executable;
  }

  close(): void {
    for (const { engine } of this.machines.values()) engine.close();
    this.machines.clear();
  }
}
