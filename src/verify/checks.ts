/** Checks derived equations by routes that share no algebra with their derivation. */

import { ONCE } from "../core/scalar.ts";
import type { Model } from "../model/model.ts";
import { keyFor } from "../runtime/numerics/random.ts";
import type { DenseDiffusion, DenseNoise } from "../symbolic/dense-noise.ts";
import type { MomentEquation, PhaseSpace } from "../symbolic/equations.ts";
import type { OperatorFamily } from "../symbolic/operator.ts";
import { PLAIN } from "../symbolic/print/plain.ts";
import { Printer } from "../symbolic/print/printer.ts";
import { namesOf } from "./fock/system.ts";
import { dagger, type Tree } from "./fock/tree.ts";
import { type KernelInspector, KernelSample } from "./routes/kernels.ts";
import { AdjointLiouvillian, matrixDeviation } from "./routes/matrices.ts";
import { compilePolynomial, normallyOrdered } from "./routes/monomials.ts";
import { Dice, type Trial, trialsOf } from "./routes/trials.ts";

/** What is on trial. */
export interface Claims {
  moment(family: OperatorFamily): MomentEquation;
  /** Null if the model has no positive-P equations. */
  readonly phaseSpace: PhaseSpace | null;
  /** The noise of a run without a gauge, if it is not that of the phase space. */
  readonly denseNoise: DenseNoise | null;
  /** The kernels for the model, with any values of its parameters. */
  kernels(model: Model, phaseSpace: PhaseSpace, dense?: readonly DenseDiffusion[]): KernelInspector;
}

const ROUTES = ["Fock matrices", "Itô's rule", "noise", "trace", "Hermiticity"] as const;

export interface Check {
  readonly route: (typeof ROUTES)[number];
  readonly subject: string;
  /** The largest found, relative to the largest term; null if a value was not finite. */
  readonly deviation: number | null;
  readonly passed: boolean;
}

const TOLERANCE = 1e-9;
const IDENTITY: OperatorFamily = { free: ONCE, operator: { kind: "scalar", value: { kind: "number", value: 1 } } };

interface Channel {
  readonly family: OperatorFamily;
  readonly subject: string;
  readonly equation: MomentEquation;
  readonly adjointEquation: MomentEquation;
}

function channelOf(family: OperatorFamily, claims: Claims): Channel {
  const equation = claims.moment(family);
  const moment = new Printer(PLAIN).polynomial(equation.operator, "operators", equation.free);
  const adjointEquation = claims.moment({ ...family, operator: { kind: "adjoint", operand: family.operator } });
  return { family, subject: PLAIN.rate(PLAIN.average(moment)), equation, adjointEquation };
}

/** The worst that each check has found. */
export class Deviations {
  private readonly worst = new Map<string, Omit<Check, "passed"> & { deviation: number }>();

  /** Random parameters may make a coefficient overflow, which says nothing about the equations. */
  record({ isOwn }: Trial, route: Check["route"], subject: string, deviation: number): void {
    if (!isOwn && Number.isNaN(deviation)) return;
    const key = `${route} ${subject}`;
    this.worst.set(key, { route, subject, deviation: Math.max(deviation, this.worst.get(key)?.deviation ?? 0) });
  }

  checks(): Check[] {
    return [...this.worst.values()]
      .sort((a, b) => ROUTES.indexOf(a.route) - ROUTES.indexOf(b.route))
      .map(({ route, subject, deviation }) => ({
        route,
        subject,
        deviation: Number.isFinite(deviation) ? deviation : null,
        passed: deviation <= TOLERANCE,
      }));
  }
}

class CheckRunner {
  readonly found = new Deviations();
  private readonly channels: readonly Channel[];

  constructor(
    model: Model,
    private readonly claims: Claims,
    private readonly dice: Dice,
  ) {
    this.channels = model.channels.map((family) => channelOf(family, claims));
  }

  async run(trial: Trial): Promise<void> {
    const { claims, dice } = this;
    const { model, system, times } = trial;
    const inspector = claims.phaseSpace && claims.kernels(model, claims.phaseSpace);
    const liouvillian = new AdjointLiouvillian(system);
    const traceRate = compilePolynomial(system, claims.moment(IDENTITY).rhs, ONCE);
    for (const time of times) {
      const sample = inspector && (await KernelSample.take(inspector, system, time, dice));
      for (const channel of this.channels) this.checkChannel(channel, trial, time, liouvillian, sample);
      this.found.record(
        trial,
        "trace",
        "d<1>/dt = 0",
        matrixDeviation([normallyOrdered(traceRate([], time))], [], time, dice),
      );
      if (!sample || !claims.phaseSpace) continue;
      this.found.record(
        trial,
        "noise",
        "B B^T = D under a random gauge",
        sample.diffusionDeviation(system, claims.phaseSpace.diffusion),
      );
      this.found.record(trial, "noise", "the gauged drift is A - B G", sample.gaugeDeviation());
    }
    await this.checkDenseNoise(trial);
  }

  private async checkDenseNoise(trial: Trial): Promise<void> {
    const { phaseSpace, denseNoise } = this.claims;
    if (!phaseSpace || !denseNoise) return;
    const inspector = this.claims.kernels(trial.model, { ...phaseSpace, noise: denseNoise.pairs }, denseNoise.dense);
    for (const time of trial.times) {
      const sample = await KernelSample.take(inspector, trial.system, time, this.dice);
      const deviation = sample.diffusionDeviation(trial.system, phaseSpace.diffusion);
      this.found.record(trial, "noise", "B B^T = D for the factorised noise", deviation);
      this.found.record(trial, "noise", "the factorised noise adds no drift", sample.gaugeDeviation());
    }
  }

  private checkChannel(
    { family, subject, equation, adjointEquation }: Channel,
    trial: Trial,
    time: number,
    liouvillian: AdjointLiouvillian,
    sample: KernelSample | null,
  ): void {
    const { system } = trial;
    const written = system.compile(family.operator, namesOf(family.free));
    const [moment, rhs] = [equation.operator, equation.rhs].map((side) =>
      compilePolynomial(system, side, equation.free),
    );
    const adjointRhs = compilePolynomial(system, adjointEquation.rhs, adjointEquation.free);
    const compare = (left: readonly Tree[], right: Tree): number => matrixDeviation(left, [right], time, this.dice);
    for (const row of liouvillian.sampleRows(system.rows(family.free), written, this.dice)) {
      const derived = normallyOrdered(rhs(row, time));
      this.found.record(trial, "Fock matrices", subject, compare([written(row)], normallyOrdered(moment(row, time))));
      this.found.record(trial, "Fock matrices", subject, compare(liouvillian.apply(written(row)), derived));
      if (sample)
        this.found.record(trial, "Itô's rule", subject, sample.itoDeviation(moment(row, time), rhs(row, time)));
      if (!trial.isOwn) continue;
      this.found.record(
        trial,
        "Hermiticity",
        "d<O'>/dt = conj(d<O>/dt) for each channel",
        compare([dagger(derived)], normallyOrdered(adjointRhs(row, time))),
      );
    }
  }
}

export async function checkClaims(model: Model, claims: Claims, seed: number): Promise<Check[]> {
  const dice = new Dice(keyFor(seed, "validation"));
  const runner = new CheckRunner(model, claims, dice);
  for (const trial of trialsOf(model, dice)) await runner.run(trial);
  return runner.found.checks();
}
