/** Small random models that `exact` can solve, from safe to hopeless. A seed fixes a model and the size of its run. */
import type { ModelSource } from "../../src/core/description.ts";
import { uniformPair } from "../../src/runtime/numerics/random.ts";

export interface AuditCase {
  readonly seed: number;
  readonly family: string;
  readonly source: ModelSource;
  readonly trajectories: number;
}

class Draws {
  private count = 0;

  constructor(private readonly seed: number) {}

  between(low: number, high: number): number {
    return low + (high - low) * uniformPair(this.seed, 0, this.count++, 0)[0];
  }

  /** Uniform in the logarithm. */
  scale(low: number, high: number): number {
    return Math.exp(this.between(Math.log(low), Math.log(high)));
  }

  oneOf<Item>(items: readonly Item[]): Item {
    return items[Math.floor(this.between(0, items.length))];
  }
}

interface Sketch {
  /** Frequencies and rates, which are written in the model's unit of time. */
  readonly rates: Readonly<Record<string, number>>;
  readonly numbers?: Readonly<Record<string, number>>;
  /** They can use the length of the run, T. */
  readonly statements: readonly string[];
  readonly until: number;
}

/** `strength` is the nonlinearity over the loss: 0.02 is safe, and 7 is hopeless without a gauge. */
type Family = (draw: Draws, strength: number) => Sketch;

const KERR = "hamiltonian -Delta * a' * a + U/2 * a'^2 * a^2";
const DRIVE = "hamiltonian F * (a + a')";
const LOSS = "dissipator gamma * D(a)";
const COHERENT = "initial a = coherent(x)";
const NUMBERS = ["observe n = <a' * a>", "observe pairs = <a'^2 * a^2>"];
const MOMENTS = [...NUMBERS, "observe field = <a>"];

/** The loss is 1, unless the nonlinearity is larger: then that is 1. */
const kerrRates = (draw: Draws, strength: number) => ({
  U: draw.oneOf([1, 1, -1]) * Math.min(1, strength),
  gamma: Math.min(1, 1 / strength),
  Delta: draw.between(-1.5, 1.5),
});

const startedIn =
  (state: string, size: (draw: Draws) => number): Family =>
  (draw, strength) => ({
    rates: { ...kerrRates(draw, strength), F: draw.between(0, 0.5) },
    numbers: { x: size(draw) },
    statements: ["mode a", KERR, DRIVE, LOSS, `initial a = ${state}(x)`, ...MOMENTS],
    until: draw.scale(1, 6),
  });

const FAMILIES: Readonly<Record<string, Family>> = {
  driven: startedIn("coherent", (draw) => draw.between(0, 1.5)),
  bistable: (draw, strength) => {
    // The mean field is bistable for Δ > √3 γ/2, around n = Δ/(2U).
    const U = 0.15 + 0.1 * strength;
    const Delta = draw.between(1, 2.2);
    const F = draw.between(0.8, 1.2) * Math.sqrt((Delta / (2 * U)) * (0.25 + Delta ** 2 / 4));
    return {
      rates: { U, gamma: 1, Delta, F },
      statements: ["mode a", KERR, DRIVE, LOSS, ...MOMENTS, "observe g2 = pairs / n^2"],
      until: draw.scale(1.5, 10),
    };
  },
  lossless: (draw, strength) => ({
    rates: { U: 1, Delta: draw.between(-1, 1) },
    numbers: { x: draw.between(0.4, 2) },
    statements: ["mode a", KERR, COHERENT, ...MOMENTS],
    until: strength,
  }),
  fock: startedIn("fock", (draw) => draw.oneOf([1, 1, 2, 3])),
  squeezed: startedIn("squeezed", (draw) => draw.between(0.1, 0.7)),
  thermal: startedIn("thermal", (draw) => draw.between(0.1, 1)),
  parametric: (draw, strength) => ({
    rates: {
      ...kerrRates(draw, strength / 2),
      G: draw.between(0.1, 1),
      eta: draw.between(0.3, 1) * Math.min(0.7, 0.1 + strength / 3),
    },
    statements: [
      "mode a",
      `${KERR} + G/2 * (a'^2 + a^2)`,
      `${LOSS} + eta * D(a^2)`,
      "observe n = <a' * a>",
      "observe pair = <a^2>",
      "observe varX = <(a + a')^2> - <a + a'>^2",
    ],
    until: draw.scale(1, 6),
  }),
  absorber: (draw, strength) => ({
    rates: { eta: Math.min(1, strength), gamma: Math.min(1, 1 / strength), F: draw.between(0, 0.7) },
    numbers: { x: draw.between(0.5, 2) },
    statements: ["mode a", DRIVE, `${LOSS} + eta * D(a^2)`, COHERENT, ...MOMENTS],
    until: draw.scale(0.5, 4),
  }),
  gain: (draw, strength) => {
    const rates = kerrRates(draw, strength);
    return {
      rates: { ...rates, F: draw.between(0, 0.4), pump: rates.gamma * draw.between(0.05, 0.45) },
      numbers: { x: draw.between(0, 1.2) },
      statements: ["mode a", KERR, DRIVE, `${LOSS} + pump * D(a')`, COHERENT, ...MOMENTS],
      until: draw.scale(1, 6),
    };
  },
  dephasing: (draw, strength) => ({
    rates: { ...kerrRates(draw, strength), F: draw.between(0, 0.6), kappa: draw.scale(0.03, 1) },
    numbers: { x: draw.between(0.3, 1.5) },
    statements: ["mode a", KERR, DRIVE, `${LOSS} + kappa * D(a' * a)`, COHERENT, ...MOMENTS],
    until: draw.scale(1, 6),
  }),
  dimer: (draw, strength) => ({
    rates: { ...kerrRates(draw, strength), F: draw.between(0, 0.25), J: draw.between(0.2, 1) },
    numbers: { x: draw.between(0.3, 1) },
    statements: [
      "mode a, b",
      `${KERR} - Delta * b' * b + U/2 * b'^2 * b^2 - J * (a' * b + b' * a)`,
      DRIVE,
      `${LOSS} + gamma * D(b)`,
      COHERENT,
      "observe na = <a' * a>",
      "observe nb = <b' * b>",
      "observe hop = <a' * b>",
    ],
    until: draw.scale(1, 5),
  }),
  harmonic: (draw, strength) => ({
    rates: { g: Math.min(1, Math.sqrt(strength) / 2), gamma: Math.min(1, 2 / strength), F: draw.between(0.1, 0.4) },
    numbers: { x: draw.between(0, 1) },
    statements: [
      "mode a, b",
      "hamiltonian g * (a^2 * b' + a'^2 * b)",
      DRIVE,
      `${LOSS} + 2 * gamma * D(b)`,
      COHERENT,
      "observe na = <a' * a>",
      "observe nb = <b' * b>",
      "observe field = <b>",
    ],
    until: draw.scale(1, 5),
  }),
  pulse: (draw, strength) => {
    const until = draw.scale(2, 6);
    const width = draw.scale(0.02, 0.2);
    const shape = draw.oneOf(["exp(-((t/T - 0.3)/w)^2)", "step(t/T - 0.2) * step(0.2 + 2 * w - t/T)"]);
    return {
      rates: { ...kerrRates(draw, strength), F: draw.between(0.2, 0.8) / (width * until) },
      numbers: { w: width },
      statements: ["mode a", KERR, `hamiltonian F * ${shape} * (a + a')`, LOSS, ...MOMENTS],
      until,
    };
  },
  "two-time": (draw, strength) => ({
    rates: { ...kerrRates(draw, strength), F: draw.between(0.1, 0.6) },
    numbers: { x: draw.between(0, 1) },
    statements: [
      "mode a",
      KERR,
      DRIVE,
      LOSS,
      COHERENT,
      "observe n = <a' * a>",
      "observe G1 = <at(0.3 * T, a') * a>",
      "observe G2 = <at(0.3 * T, a') * a' * a * at(0.3 * T, a)>",
    ],
    until: draw.scale(1.5, 6),
  }),
};

/** A dim mode near its resonance with two to four photons, where a gauge can hide a faint revival. */
const resonance: Family = (draw, strength) => {
  const U = draw.oneOf([1, 1, -1]);
  const Delta = U * (draw.oneOf([0.5, 1, 1.5]) + draw.between(-0.15, 0.15));
  return {
    rates: { U, Delta, gamma: 1 / strength, F: draw.between(0.1, 0.4) },
    numbers: { x: draw.oneOf([0, 0, 0.4]) },
    statements: ["mode a", KERR, DRIVE, LOSS, COHERENT, ...MOMENTS],
    until: draw.between(6, 10),
  };
};

/** A gauge is for models that fail without one. */
const KINDS = {
  ungauged: { families: FAMILIES, strengths: [0.02, 4], trajectories: [2000, 200_000] },
  gauged: { families: FAMILIES, strengths: [1, 7], trajectories: [2000, 200_000] },
  resonant: { families: { resonance }, strengths: [1, 4], trajectories: [100_000, 400_000] },
} as const;
/** Most models keep their rates near 1. */
const UNITS = [1, 1, 1, 1, 1, 1e-6, 2.5e3, 6.283e9];

export type Kind = keyof typeof KINDS;

/** Consecutive seeds go through the families in turn. `isBare` keeps only the first observable, an occupation. */
export function auditCase(kind: Kind, seed: number, isBare = false): AuditCase {
  const draw = new Draws(2 * seed + (kind === "ungauged" ? 0 : 1));
  const families = Object.entries<Family>(KINDS[kind].families);
  const [family, sketch] = families[seed % families.length];
  const [[weakest, strongest], [fewest, most]] = [KINDS[kind].strengths, KINDS[kind].trajectories];
  const { rates, numbers = {}, statements, until } = sketch(draw, draw.scale(weakest, strongest));
  const unit = draw.oneOf(UNITS);
  const parameter = (name: string, value: number): string => `param ${name} = ${Number(value.toPrecision(3))}`;
  const lines = [
    ...Object.entries(rates).map(([name, rate]) => parameter(name, rate * unit)),
    ...Object.entries(numbers).map(([name, value]) => parameter(name, value)),
    parameter("T", until / unit),
    ...(isBare ? statements.slice(0, statements.findIndex((line) => line.startsWith("observe")) + 1) : statements),
    "simulate until = T, every = T/10",
  ];
  const source = { name: `${family}-${seed}`, text: `${lines.join("\n")}\n` };
  return { seed, family, source, trajectories: Math.round(draw.scale(fewest, most)) };
}
