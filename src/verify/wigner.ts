/** Checks the truncated Wigner equations against Fock matrices, which share no algebra with their derivation. */
import { add, type Complex, conjugate, multiply, ONE, scale, ZERO } from "../core/complex.ts";
import { compileScalar, compileSite, type Row } from "../core/evaluate.ts";
import { memo } from "../core/memo.ts";
import type { Polynomial, Variable } from "../core/polynomial.ts";
import { joinScopes, type Scope } from "../core/scalar.ts";
import type { Model } from "../model/model.ts";
import { keyFor } from "../runtime/numerics/random.ts";
import { hasNumberFunction, type OperatorFamily } from "../symbolic/operator.ts";
import type { Correlation, Derivative, WignerEquations } from "../symbolic/wigner/equations.ts";
import { type Check, Deviations } from "./checks.ts";
import { namesOf, type System } from "./fock/system.ts";
import { number, product, sum, type Tree } from "./fock/tree.ts";
import { AdjointLiouvillian, matrixDeviation } from "./routes/matrices.ts";
import { Balance, compilePolynomial, derivative, type Monomial, valuesAt, variableOf } from "./routes/monomials.ts";
import { Dice, type Trial, trialsOf } from "./routes/trials.ts";

/** What is on trial. */
export interface WignerClaims {
  readonly equations: WignerEquations;
  symbol(family: OperatorFamily): Polynomial;
}

/** A term of the generator on single sites. */
interface SiteTerm {
  readonly variables: readonly number[];
  readonly value: readonly Monomial[];
}

/** The powers of α and β on one mode that are always checked. */
const POWERS = [
  [1, 0],
  [1, 1],
  [2, 0],
  [2, 1],
  [3, 0],
  [2, 2],
];
const SAMPLED_ROWS = 3;

const binomial = (n: number, k: number): number => (k === 0 ? 1 : (binomial(n - 1, k - 1) * n) / k);

/** McCoy's formula: β^m α^n in symmetric order is 2^−m Σ C(m, k) a†^k a^n a†^(m−k). */
function symmetrised(monomials: readonly Monomial[]): Tree {
  const onMode = (variables: readonly number[], mode: number): Tree => {
    const [n, m] = [false, true].map((adjoint) => variables.filter((x) => x === variableOf(mode, adjoint)).length);
    const ladders = (length: number, raises: boolean) =>
      Array.from({ length }, (): Tree => ({ kind: "ladder", mode, raises }));
    return sum(
      Array.from({ length: m + 1 }, (_, k) =>
        product([number(binomial(m, k) / 2 ** m), ...ladders(k, true), ...ladders(n, false), ...ladders(m - k, true)]),
      ),
    );
  };
  return sum(
    monomials.map(({ coefficient, variables }) =>
      product([
        { kind: "number", value: coefficient },
        ...[...new Set(variables.map((x) => x >> 1))].map((mode) => onMode(variables, mode)),
      ]),
    ),
  );
}

function compileVariable(system: System, variable: Variable, scope: Scope): (row: Row) => number {
  const mode = system.compileMode(variable, namesOf(scope));
  return (row) => variableOf(mode(row), variable.adjoint);
}

function onSites(system: System, terms: readonly Derivative[], time: number): SiteTerm[] {
  return terms.flatMap(({ scope, variables, value }) => {
    const [places, monomials] = [
      variables.map((x) => compileVariable(system, x, scope)),
      compilePolynomial(system, value, scope),
    ];
    return system
      .rows(scope)
      .map((row) => ({ variables: places.map((place) => place(row)), value: monomials(row, time) }));
  });
}

/** ½ D:∂∂, in which an entry off the diagonal comes twice. */
const diffusionTerms = (system: System, { diffusion }: WignerEquations, time: number): SiteTerm[] =>
  onSites(
    system,
    diffusion.map(({ free, row, column, value }) => ({ scope: free, variables: [row, column], value })),
    time,
  ).map(({ variables, value }) => ({
    variables,
    value: value.map((term) => ({
      ...term,
      coefficient: scale(term.coefficient, variables[0] === variables[1] ? 0.5 : 1),
    })),
  }));

const applied = (generator: readonly SiteTerm[], monomial: Monomial): Monomial[] =>
  generator.flatMap(({ variables, value }) =>
    variables.reduce(derivative, [monomial]).flatMap((slope) =>
      value.map((term) => ({
        coefficient: multiply(term.coefficient, slope.coefficient),
        variables: [...term.variables, ...slope.variables],
      })),
    ),
  );

/** Compares two quadratic forms at a random point and for a random vector k: that of the noise with ½ k·D·k. */
function noiseDeviation(system: System, equations: WignerEquations, time: number, dice: Dice): number {
  const point = system.modeNames.map(() => dice.complex()).flatMap((alpha) => [alpha, conjugate(alpha)]);
  const k = point.map(() => dice.complex());
  const total = (monomials: readonly Monomial[]): Complex => valuesAt(monomials, point).reduce(add, ZERO);
  const balance = new Balance<null>();
  const addForm = (terms: readonly SiteTerm[], sign: number): void => {
    for (const { variables, value } of terms) {
      balance.add(
        null,
        valuesAt(value, point).map((term) => variables.map((x) => k[x]).reduce(multiply, term)),
        sign,
      );
    }
  };
  addForm(diffusionTerms(system, equations, time), -1);
  addForm(
    onSites(
      system,
      equations.dropped.filter(({ variables }) => variables.length === 2),
      time,
    ),
    1,
  );

  // For each jump and row: k times what dZ does to all variables, and k times what conj(dZ) does.
  const effects = equations.jumps.map(({ free, kicks }) => {
    const byRow = new Map<string, Complex[]>();
    for (const { scope, variable, ...parts } of kicks) {
      const whole = joinScopes(free, scope);
      const place = compileVariable(system, variable, whole);
      const values = [parts.direct, parts.conjugate].map((part) => compilePolynomial(system, part, whole));
      for (const row of system.rows(whole).filter((each) => place(each) >= 0)) {
        const onAlpha = values.map((value) => total(value(row, time)));
        const sums = memo(byRow, free.indices.map((_, n) => row[n]).join(), () => [ZERO, ZERO]);
        for (const n of [0, 1]) {
          const both = add(multiply(k[place(row)], onAlpha[n]), multiply(k[place(row) + 1], conjugate(onAlpha[1 - n])));
          sums[n] = add(sums[n], both);
        }
      }
    }
    return (row: string, n: number): Complex => byRow.get(row)?.[n] ?? ZERO;
  });
  const { environment } = system;
  for (const [jump, { free, rate }] of equations.jumps.entries()) {
    if (rate === null) continue;
    const value = compileScalar(rate, environment, namesOf(free));
    const terms = system
      .rows(free)
      .map((row) => [0, 1].map((n) => effects[jump](Array.from(row).join(), n)).reduce(multiply, value(row, time)));
    balance.add(null, terms, 0.5);
  }
  for (const { scope, value, ...ends } of equations.correlations) {
    const rate = compileScalar(value, environment, namesOf(scope));
    const effectOf = ({ jump, site }: Correlation["row"], n: number) => {
      const place = site && compileSite(site, environment, namesOf(scope));
      return (row: Row): Complex => effects[jump](place ? `${place(row)}` : "", n);
    };
    const both = [ends.row, ends.column].map(effectOf);
    balance.add(
      null,
      system.rows(scope).map((row) => both.map((effect) => effect(row)).reduce(multiply, rate(row, time))),
      0.5,
    );
  }
  return balance.deviation();
}

function checkTrial(trial: Trial, { equations, symbol }: WignerClaims, dice: Dice, found: Deviations): void {
  const { model, system, times } = trial;
  const liouvillian = new AdjointLiouvillian(system);
  const modes = liouvillian.sampleRows(
    system.modeNames.map((_, mode) => [mode]),
    (row) => ({ kind: "ladder", mode: row[0], raises: false }),
    dice,
  );
  const observed = model.expectations.filter((each) => each.times.length === 0 && !hasNumberFunction(each.operator));
  const families = [...model.channels, ...observed];
  const drift = equations.drift.map(({ free, variable, rhs }) => ({ scope: free, variables: [variable], value: rhs }));
  const higher = equations.dropped.filter(({ variables }) => variables.length > 2);
  for (const time of times) {
    const generator = [...onSites(system, [...drift, ...higher], time), ...diffusionTerms(system, equations, time)];
    const check = (subject: string, variables: readonly number[]): void => {
      if (variables.some((x) => x < 0)) return;
      const monomial = { coefficient: ONE, variables };
      const [exact, derived] = [liouvillian.apply(symmetrised([monomial])), symmetrised(applied(generator, monomial))];
      found.record(trial, "Fock matrices", subject, matrixDeviation(exact, [derived], time, dice));
    };
    for (const [n, m] of POWERS) {
      for (const row of modes) {
        const variables = Array.from({ length: n + m }, (_, k) => variableOf(row[0], k >= n));
        check(`d<α^${n} β^${m}>/dt from drift, diffusion and dropped terms`, variables);
      }
    }
    for (const term of [
      ...higher.map((each) => onSites(system, [each], time)),
      diffusionTerms(system, equations, time),
    ]) {
      for (const { variables } of dice.pick(term, SAMPLED_ROWS))
        check("the moment that each dropped term or diffusion feeds", variables);
    }
    for (const family of families) {
      const [written, derived] = [
        system.compile(family.operator, namesOf(family.free)),
        compilePolynomial(system, symbol(family), family.free),
      ];
      for (const row of dice.pick(system.rows(family.free), SAMPLED_ROWS)) {
        const deviation = matrixDeviation([written(row)], [symmetrised(derived(row, time))], time, dice);
        found.record(trial, "Fock matrices", "each observable and channel in symmetric order", deviation);
      }
    }
    if (trial.isOwn)
      found.record(
        trial,
        "noise",
        "the noise gives D, but for its dropped part",
        noiseDeviation(system, equations, time, dice),
      );
  }
}

export function checkWigner(model: Model, claims: WignerClaims, seed: number): Check[] {
  const [dice, found] = [new Dice(keyFor(seed, "validation")), new Deviations()];
  for (const trial of trialsOf(model, dice)) checkTrial(trial, claims, dice, found);
  return found.checks();
}
