import type { Method } from "../core/description.ts";
import { bindDefinitions, type Environment } from "../core/environment.ts";
import type { Definitions } from "../core/scalar.ts";
import type { SizedDefinitions } from "./algebra/scalars.ts";
import { deriveMoment, derivePhaseSpace, isObstruction, namesInUse } from "./derive.ts";
import type { Drift, MomentEquation, PhaseSpace } from "./equations.ts";
import { Instantiation } from "./numeric.ts";
import type { OperatorFamily } from "./operator.ts";
import type { Naming } from "./print/printer.ts";
import { explainObstruction, type SourcedLiouvillian } from "./require.ts";
import { stratonovichDrift } from "./stratonovich.ts";
import { deriveWigner } from "./wigner/derive.ts";
import type { WignerEquations } from "./wigner/equations.ts";
import { instantiateWigner } from "./wigner/numeric.ts";

export interface Request {
  readonly method?: Method;
  /** `label` is the operator as the user typed it, if it stands for a single equation. */
  readonly channels: readonly (OperatorFamily & { readonly label?: string })[];
  readonly stratonovich: boolean;
  /** With a time, numbers and single sites are put in. */
  readonly time: number | null;
}

/** All that `lindc derive` shows. */
export interface Derivation {
  readonly naming: Naming;
  /** The ranges that the model does not number from 0. */
  readonly shifted: readonly { readonly name: string; readonly first: number }[];
  readonly time: number | null;
  readonly moments: readonly (MomentEquation & { readonly label?: string })[];
  readonly phaseSpace: PhaseSpace | null;
  /** With truncated Wigner, `phaseSpace` has the drift and diffusion, and this the noise and what is dropped. */
  readonly wigner: WignerEquations | null;
  /** Why `phaseSpace` is null. */
  readonly obstruction: string | null;
  readonly stratonovich: readonly Drift[] | null;
}

/** Equations for people need hold only at the present size, and are shorter for it. */
export const atPresentSize = <T extends Definitions>(
  definitions: T,
  { lattices }: Environment,
): T & SizedDefinitions => ({
  ...definitions,
  siteCounts: new Map([...lattices].map(([name, { siteCount }]) => [name, siteCount])),
});

export function deriveAll(model: SourcedLiouvillian, { method, channels, stratonovich, time }: Request): Derivation {
  const environment = bindDefinitions(model);
  const sized = atPresentSize(model, environment);
  const wigner = method === "wigner" ? deriveWigner(sized) : null;
  const result = wigner ? { drift: wigner.drift, diffusion: wigner.diffusion, noise: [] } : derivePhaseSpace(sized);
  const phaseSpace = isObstruction(result) ? null : result;
  const taken = namesInUse(model);
  const symbolic: Derivation = {
    naming: { taken, namesModes: model.modes.length > 1 || taken.some((name) => /^(α|β|alpha|beta)/.test(name)) },
    shifted: [...environment.lattices].flatMap(([name, { first }]) => (first ? [{ name, first }] : [])),
    time,
    moments: channels.map((channel) => ({ ...deriveMoment(sized, channel), label: channel.label })),
    phaseSpace,
    wigner,
    obstruction: isObstruction(result) ? explainObstruction(result, model.source) : null,
    stratonovich:
      stratonovich && phaseSpace ? (wigner?.stratonovichDrift() ?? stratonovichDrift(sized, phaseSpace)) : null,
  };
  if (time === null) return symbolic;
  const numbers = new Instantiation(model, environment, time);
  return {
    ...symbolic,
    moments: symbolic.moments.flatMap((family) =>
      numbers.moments(family).map((one) => ({ ...one, label: family.label })),
    ),
    phaseSpace: phaseSpace && numbers.phaseSpace(phaseSpace),
    wigner: wigner && instantiateWigner(wigner, numbers),
    stratonovich: symbolic.stratonovich && numbers.drift(symbolic.stratonovich),
  };
}
