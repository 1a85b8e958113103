import type { Description } from "../core/description.ts";
import type { GaugeShape, Outputs } from "../core/recipe.ts";
import type { Engine } from "./backends/engine.ts";
import type { Inputs } from "./inputs/inputs.ts";

/** A program on a back end, with the inputs that the model gives it. */
export interface Executable<Output> {
  readonly inputs: Inputs<Output>;
  readonly engine: Engine;
}

/** All that the runtime needs from the compiler. */
type Build = <Purpose extends keyof Outputs>(
  gauge: GaugeShape,
  purpose: Purpose,
) => Promise<Executable<Outputs[Purpose]>>;

/** Builds each program of a model once, when it is first needed. */
export class CompiledModel {
  private readonly built: { readonly [Purpose in keyof Outputs]: Map<string, Executable<Outputs[Purpose]>> } = {
    simulation: new Map(),
    training: new Map(),
  };

  constructor(
    readonly description: Description,
    private readonly build: Build,
  ) {}

  async executable<Purpose extends keyof Outputs>(
    gauge: GaugeShape,
    purpose: Purpose,
  ): Promise<Executable<Outputs[Purpose]>> {
    const key = JSON.stringify(gauge);
    const executable = this.built[purpose].get(key) ?? (await this.build(gauge, purpose));
    this.built[purpose].set(key, executable);
    return executable;
  }

  close(): void {
    for (const built of Object.values(this.built)) for (const { engine } of built.values()) engine.close();
  }
}
