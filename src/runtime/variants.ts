/** A compiled model on a smaller lattice, or from another start. Only its inputs change, so nothing is built again. */
import type { Description, InitialState } from "../core/description.ts";
import { ONCE, type Parameter, type Scalar } from "../core/scalar.ts";
import { CompiledModel, type Executable } from "./compiled-model.ts";
import { Inputs } from "./inputs/inputs.ts";
import { range } from "./numerics/numbers.ts";
import { fingerprint } from "./storage/fingerprint.ts";

const number = (value: number): Scalar => ({ kind: "number", value });

/** Plain data in which every scalar reads t + delay for t. */
function delayed<Data>(data: Data, delay: number): Data {
  if (delay === 0) return data;
  return JSON.parse(JSON.stringify(data), (_, node) =>
    node?.kind === "time" ? { kind: "add", terms: [node, number(delay)] } : node,
  );
}

function startingFrom(description: Description, fields: readonly Float64Array[], delay: number): Description {
  const parameters = description.modes.map(({ name, lattice }, mode): Parameter => {
    const values = range(fields[mode].length / 2).map((site): Scalar => {
      const [re, im] = [0, 1].map((part) => number(fields[mode][2 * site + part]));
      return { kind: "add", terms: [re, { kind: "multiply", factors: [im, { kind: "imaginaryUnit" }] }] };
    });
    return { name: `#start of ${name}`, complex: true, lattice, index: null, values };
  });
  const initial = description.modes.map(({ name, lattice }, mode): InitialState => {
    const site = lattice === null ? null : ({ lattice, position: { kind: "index", name: "i" } } as const);
    const scope = lattice === null ? ONCE : { indices: [{ name: "i", lattice }], conditions: [] };
    return {
      scope,
      mode: name,
      site,
      state: "coherent",
      value: { kind: "parameter", name: parameters[mode].name, site },
    };
  });
  // Checkpoints are told apart by the text.
  const text = `${description.source.text}\n# restarted: ${fingerprint([parameters, delay])}`;
  return {
    ...description,
    source: { ...description.source, text },
    parameters: [...description.parameters, ...parameters],
    initial,
    observables: delayed(description.observables, delay),
  };
}

/** Its time 0 is the time `delay` of `compiled`. The engines stay those of `compiled`, which closes them. */
export function variantOf(compiled: CompiledModel, description: Description, delay = 0): CompiledModel {
  const rebound = <Output>({ inputs, engine }: Executable<Output>): Executable<Output> => {
    const { program, ...rest } = inputs.lowered;
    return { inputs: new Inputs(description, { program, ...delayed(rest, delay) }), engine };
  };
  return new CompiledModel(
    description,
    async (gauge, purpose) => rebound(await compiled.executable(gauge, purpose)),
    compiled.method,
    async () => {
      const skewed = await compiled.skewed();
      return skewed && rebound(skewed);
    },
  );
}

/** `fields` has Re and Im on each mode's sites. */
export const restarted = (compiled: CompiledModel, fields: readonly Float64Array[], delay: number): CompiledModel =>
  variantOf(compiled, startingFrom(compiled.description, fields, delay), delay);
