/** The numbers, beside the model's coefficients, that kernels read from tables. */

/** Occupations and pushes have one entry a mode. */
export interface ModelScales {
  /** The typical |αβ|, at least 1. */
  readonly occupation: readonly number[];
  /** The typical size of the drift that is not proportional to the variable itself: drive and hopping. */
  readonly push: readonly number[];
  /** The strength of the noise: the inverse of the gauge's unit of time. */
  readonly rate: number;
}

export interface DivergenceLimits {
  /** A trajectory with |α|² + |β|² past `freeze` occupations stops; a step that would land past `escape` is skipped. */
  readonly freeze: number;
  readonly escape: number;
  /** At most 1: how much |α|² + |β|² counts towards those limits while |αβ| stays small. */
  readonly strictness: number;
}

export interface NetworkConstants {
  /** Soft bounds on λ, on Re G and on Im G; G is in units of √rate. */
  readonly lambdaTop: number;
  readonly realTop: number;
  readonly imaginaryTop: number;
  /** 0 leaves only the diffusion gauge. */
  readonly driftGain: number;
  /** 1 damps the drift gauge near the origin, where on a large lattice it would add too much noise to the weight. */
  readonly gate: number;
  /** The network sees min(clock × t, 1). */
  readonly clock: number;
}

/** Resampling favours ((1 + r²/2) / (1 + r²/tiltCap))^tiltPower, with r² in occupations. */
export interface Tilt {
  readonly tiltPower: number;
  readonly tiltCap: number;
}

export interface KernelConstants {
  readonly scales: ModelScales;
  readonly limits: DivergenceLimits;
  readonly network: NetworkConstants;
  readonly tilt: Tilt;
  /** The loss has a term in |Ω|² (1 + r²/2)^tailPower. */
  readonly loss: { readonly tailPower: number };
  /** The time that the analytic gauge aims at. */
  readonly analytic: { readonly target: number };
}

export type ConstantChanges = { readonly [Group in keyof KernelConstants]?: Partial<KernelConstants[Group]> };

export const withChanges = (old: KernelConstants, changes: ConstantChanges): KernelConstants => ({
  scales: { ...old.scales, ...changes.scales },
  limits: { ...old.limits, ...changes.limits },
  network: { ...old.network, ...changes.network },
  tilt: { ...old.tilt, ...changes.tilt },
  loss: { ...old.loss, ...changes.loss },
  analytic: { ...old.analytic, ...changes.analytic },
});

/** |α|² + |β|², in occupations, past which a trajectory has diverged. */
export const ESCAPE = 1000;

export const defaultConstants = (scales: ModelScales, until: number): KernelConstants => ({
  scales,
  limits: { freeze: ESCAPE, escape: ESCAPE, strictness: 1 },
  network: { lambdaTop: 1, realTop: 2, imaginaryTop: 4, driftGain: 1, gate: 0, clock: 0 },
  tilt: { tiltPower: 2, tiltCap: 100 },
  loss: { tailPower: 3 },
  analytic: { target: until },
});

/** For a model whose occupations and rates are of order 1. */
export function unitConstants(modes: number, until = 1): KernelConstants {
  const ones = Array<number>(modes).fill(1);
  return defaultConstants({ occupation: ones, push: ones, rate: 1 }, until);
}

/** All constants by name, as tables refer to them and as files store them. A gauge's hash depends on their order. */
export const flattenConstants = ({ scales, limits, network, tilt, loss, analytic }: KernelConstants) => ({
  ...scales,
  ...limits,
  ...network,
  ...tilt,
  ...loss,
  ...analytic,
});

export type FlatConstants = ReturnType<typeof flattenConstants>;

export function groupConstants(flat: FlatConstants): KernelConstants {
  const {
    occupation,
    push,
    rate,
    freeze,
    escape: skip,
    strictness,
    tiltPower,
    tiltCap,
    tailPower,
    target,
    ...network
  } = flat;
  return {
    scales: { occupation, push, rate },
    limits: { freeze, escape: skip, strictness },
    network,
    tilt: { tiltPower, tiltCap },
    loss: { tailPower },
    analytic: { target },
  };
}
