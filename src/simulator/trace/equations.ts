/**
 * Recovers the equations that the functions of equations.ts state, by calling each on symbolic variables. They are then
 * lowered as derived ones are, so an edit reaches the step, every gauge, the training and the verdict.
 */
import type { DerivedModel } from "../../codegen/lower.ts";
import { isAllSites } from "../../codegen/lowering/builder.ts";
import { listedMoments } from "../../codegen/typescript/equations/moments.ts";
import { Vocabulary } from "../../codegen/typescript/equations/names.ts";
import { isFiniteNumber } from "../../core/complex.ts";
import { compileScope, enumerate } from "../../core/enumerate.ts";
import { bindDefinitions, type Environment } from "../../core/environment.ts";
import { LindcError, messageOf } from "../../core/errors.ts";
import { compileScalar } from "../../core/evaluate.ts";
import type { Polynomial, Variable } from "../../core/polynomial.ts";
import { joinScopes, type Scope } from "../../core/scalar.ts";
import type { Model } from "../../model/model.ts";
import { range } from "../../runtime/numerics/numbers.ts";
import { toPolynomial } from "../../symbolic/algebra/export.ts";
import { Algebra } from "../../symbolic/algebra/operators.ts";
import { AS_IS } from "../../symbolic/algebra/scalars.ts";
import { namesInUse } from "../../symbolic/derive.ts";
import type { MomentEquation, NoisePair } from "../../symbolic/equations.ts";
import { indexNamesOf } from "../../symbolic/expand.ts";
import { diffusionOf } from "../../symbolic/ito.ts";
import { Complex, fromScalar } from "../values/complex.ts";
import { allSites, areSameRows } from "../values/expression.ts";
import { instanceOf } from "../values/instance.ts";
import { Consistency } from "./consistency.ts";
import { type ProductRate, rateOf } from "./moments.ts";
import { INCREMENTS, readPair } from "./noise.ts";
import { multiplyOut, readable, renaming, symbol } from "./polynomials.ts";

/** The exports of equations.js. */
export type EquationsModule = Readonly<Record<string, unknown>>;

export interface TracedModel extends DerivedModel {
  /** By the name of its function. */
  readonly rates: ReadonlyMap<string, ProductRate>;
}

class Tracer {
  private readonly model: Model;
  private readonly environment: Environment;
  private readonly vocabulary: Vocabulary;
  private readonly variables: ReadonlyMap<string, Variable>;
  private readonly called = new Set<string>();

  constructor(
    private readonly derived: DerivedModel,
    private readonly module: EquationsModule,
    private readonly file: string,
  ) {
    this.model = derived.model;
    this.environment = bindDefinitions(this.model);
    this.vocabulary = new Vocabulary(this.model);
    this.variables = new Map(
      derived.phaseSpace.drift.map(({ variable }) => [this.vocabulary.variable(variable), variable]),
    );
  }

  trace(): TracedModel {
    const { model, derived } = this;
    const names = Object.keys(this.module);
    const drift = derived.phaseSpace.drift.map((old) => ({
      ...old,
      rhs: this.rightSide(this.vocabulary.drift(old.variable), old.free),
    }));
    // A gauge's outputs go by the order of the noises, which a module's exports do not keep.
    const written = this.vocabulary.noises(derived.phaseSpace.noise).filter((name) => names.includes(name));
    const noise = [...new Set([...written, ...names.filter((name) => name.startsWith("noise"))])].flatMap((name) =>
      this.noise(name),
    );
    const rates = new Map(
      listedMoments(derived).map(({ name, product }) => [name, { product, rhs: this.rightSide(name, product.free) }]),
    );
    const idle = names.find((name) => /^(drift|rateOf)/.test(name) && !this.called.has(name));
    if (idle)
      throw this.refusal(
        idle,
        "no run would use it; a run watches the moments that the model's channels and observables name",
      );
    const edited = (equation: MomentEquation): MomentEquation => ({
      ...equation,
      rhs: rateOf(model, [...rates.values()], equation.free, equation.operator),
    });
    return {
      ...derived,
      phaseSpace: { drift, noise, diffusion: diffusionOf(model, noise) },
      // The noise is run as it is written.
      denseNoise: null,
      channels: derived.channels.map(edited),
      momentOf: (free, operator) => edited(derived.momentOf(free, operator)),
      rates,
    };
  }

  private refusal(name: string, reason: string, line?: string): LindcError {
    return new LindcError(`${this.file}${line ? `:${line}` : ""}: ${name} cannot be run: ${reason}.`);
  }

  private call<Read>(
    name: string,
    increments: readonly (readonly Complex[])[],
    read: (returned: unknown) => Read,
  ): Read {
    this.called.add(name);
    const exported = this.module[name];
    if (typeof exported !== "function") throw this.refusal(name, "the file exports no function of this name");
    const { environment } = this;
    const state = [...this.variables].map(([key, { mode, adjoint, site }]) => [
      key,
      symbol(mode, adjoint, site?.lattice, environment),
    ]);
    const { parameters, lattices } = instanceOf(this.model);
    const time = fromScalar({ kind: "time" });
    try {
      return read(exported(Object.fromEntries(state), parameters, ...increments, ...Object.values(lattices), time));
    } catch (error) {
      // The JavaScript keeps the lines of the TypeScript.
      const line = error instanceof Error ? error.stack?.match(/\/equations\.js[^:]*:(\d+)/)?.[1] : undefined;
      throw this.refusal(name, messageOf(error).replace(/\.$/, ""), line);
    }
  }

  private value(returned: unknown): Complex {
    return readable(
      returned,
      this.model.parameters.map(({ name }) => name),
    );
  }

  /** Whether a value on these rows is one for each row of `free`. */
  private fits(rows: Scope, free: Scope): boolean {
    if (isAllSites(free)) return areSameRows(rows, allSites(free.indices[0].lattice));
    const listed = (scope: Scope): string => {
      const { count, row } = enumerate(scope, this.environment);
      return JSON.stringify([scope.indices.map(({ lattice }) => lattice), range(count).map((k) => [...row(k)])]);
    };
    return listed(rows) === listed(free);
  }

  private finite(free: Scope, polynomial: Polynomial): Polynomial {
    for (const { scope, coefficient } of polynomial) {
      const whole = joinScopes(free, scope);
      const value = compileScalar(coefficient, this.environment, indexNamesOf(whole));
      compileScope(whole, this.environment)([], (row) => {
        if (!isFiniteNumber(value(row, 0))) throw new LindcError("a coefficient is not a finite number at t = 0");
      });
    }
    return polynomial;
  }

  private rightSide(name: string, free: Scope): Polynomial {
    return this.call(name, [], (returned) => {
      const { expression, dependencies } = this.value(returned);
      const { rows } = dependencies;
      if (rows && !this.fits(rows, free)) throw new LindcError("its value is on other sites than its left side");
      const algebra = new Algebra(this.model, free);
      const terms = multiplyOut(algebra, expression, rows ? renaming(rows, free) : AS_IS);
      return this.finite(free, toPolynomial(algebra, algebra.collect(terms), namesInUse(this.model, free)));
    });
  }

  private noise(name: string): NoisePair[] {
    return this.call(name, [INCREMENTS], (returned) => {
      const entries =
        typeof returned === "object" && returned !== null && !(returned instanceof Complex)
          ? Object.entries(returned)
          : null;
      if (!entries?.every(([key]) => this.variables.has(key))) {
        throw new LindcError(`it must return an object whose keys are among ${[...this.variables.keys()].join(", ")}`);
      }
      const changes = entries.map(([key, value]) => [this.variables.get(key) as Variable, this.value(value)] as const);
      const pairs = readPair(this.model, this.environment, changes);
      for (const { free, kicks } of pairs) for (const { radicand } of kicks) this.finite(free, radicand);
      return pairs;
    });
  }
}

/** `file` is the name that errors show. */
export const traceEquations = (derived: DerivedModel, module: EquationsModule, file: string): TracedModel =>
  new Tracer(derived, module, file).trace();

/**
 * The names of the moment equations that do not follow from the drift and the noise; the verdict will fail on those.
 * If all do follow, it could not notice that ρ is no longer Hermitian, which every estimator assumes, so that is refused.
 */
export function contradictedRates({ model, phaseSpace, rates }: TracedModel, until: number, file: string): string[] {
  const consistency = new Consistency(model, bindDefinitions(model), phaseSpace, until);
  const contradicted = [...rates].filter(([, rate]) => !consistency.implies(rate)).map(([name]) => name);
  if (contradicted.length === 0 && !consistency.isHermitian([...rates.values()])) {
    throw new LindcError(
      `${file}: the equations of β must be those of α with α and β exchanged and each coefficient conjugated. ` +
        "These are not, so they belong to no density matrix.",
    );
  }
  return contradicted;
}
