import type { Description, Method } from "../core/description.ts";
import type { GaugeShape, Outputs, SkewedOutputs } from "../core/recipe.ts";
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
export class CompiledModel<Described extends Description = Description> {
  private readonly built: { readonly [Purpose in keyof Outputs]: Map<string, Executable<Outputs[Purpose]>> } = {
    simulation: new Map(),
    training: new Map(),
  };
  private builtSkewed: Executable<SkewedOutputs> | null = null;

  constructor(
    readonly description: Described,
    private readonly build: Build,
    readonly method: Method = "positive-p",
    private readonly buildSkewed: () => Promise<Executable<SkewedOutputs> | null> = async () => null,
  ) {}

  /** The program that measures what the method's equations drop; null if they drop nothing. */
  async skewed(): Promise<Executable<SkewedOutputs> | null> {
    this.builtSkewed ??= await this.buildSkewed();
    return this.builtSkewed;
  }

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
    this.builtSkewed?.engine.close();
    for (const built of Object.values(this.built)) for (const { engine } of built.values()) engine.close();
  }
}
