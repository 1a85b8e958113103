/** The noise of the jump operators over one step. */
import { groupBy } from "../../core/group.ts";
import { SINGLE } from "../../core/kernel.ts";
import type { Polynomial } from "../../core/polynomial.ts";
import type { Component, RateMatrix } from "../../core/recipe.ts";
import { joinScopes, ONCE, type Scalar, type Scope } from "../../core/scalar.ts";
import { printJump } from "../../symbolic/text.ts";
import type { Jump, JumpKick, WignerEquations } from "../../symbolic/wigner/equations.ts";
import { keyOf, named } from "../lowering/builder.ts";
import { isUniform, plusOne } from "../lowering/coefficients.ts";
import { flatten, type Pair } from "../lowering/complex-graph.ts";
import { type Context, degreeOf, isOwnSite } from "../lowering/context.ts";
import { dividedBy, powerOf } from "../lowering/drift.ts";
import { type Change, isConstant } from "../lowering/noise.ts";
import { type Evaluation, evaluate } from "../lowering/polynomial.ts";
import type { NoiseSource } from "../lowering/step.ts";
import { gatherPair } from "../lowering/variables.ts";
import type { WignerContext } from "./context.ts";

const isOnce = (scope: Scope): boolean => isOwnSite(null, scope);

/** dZ/√2 of a noise with the rate root², so that ⟨|result|²⟩ = root² dt/2. */
function draw({ builder, graph, complex }: Context, root = complex.one.re): Pair {
  const [re, im] = builder.draw("normal");
  return complex.times({ re, im }, graph.multiply(root, graph.scale(graph.unary("sqrt", builder.dt), 0.5)));
}

function rateRoot({ builder }: Context, free: Scope, rate: Scalar): number {
  const part = { free, scope: ONCE, value: rate };
  const uniform = isOnce(free) || isUniform(part);
  const recipe = { kind: "rateRoot", parts: [uniform ? { ...part, free: ONCE } : part] } as const;
  return builder.tableNode("rateRoot", uniform ? null : { domain: builder.domain(free) }, recipe);
}

/** Independent noises, mixed by the Cholesky factor of the rate matrix. */
function correlatedNoises(context: Context, { jumps, correlations }: WignerEquations): Pair[] {
  const { builder, complex } = context;
  const scopes = jumps.filter(({ rate }) => rate === null).map(({ free }) => free);
  const domains = scopes.map((free) => builder.domain(free));
  const matrix: RateMatrix = {
    domains,
    entries: correlations.map(({ scope, row, column, value }) => ({
      part: { free: ONCE, scope, value },
      row: { block: row.jump, site: row.site },
      column: { block: column.jump, site: column.site },
    })),
  };
  const draws = domains.map((domain) => builder.keep("draws", "Independent noises", domain, flatten([draw(context)])));
  const product = (row: number, column: number, component: Component): Pair => {
    const recipe = { kind: "rateFactor", matrix, row, column, component } as const;
    if (domains[column] === SINGLE) {
      const over = domains[row] === SINGLE ? null : { domain: domains[row] };
      return complex.times(builder.loadPair(draws[column], 0), builder.tableNode("rateFactor", over, recipe));
    }
    const [{ lattice }] = scopes[column].indices;
    const site = { lattice, position: { kind: "index", name: "#source" } } as const;
    const scope = { indices: [{ name: site.position.name, lattice }], conditions: [] };
    const links = [{ free: scopes[row], scope, value: plusOne, site }];
    const relation = builder.relation(domains[row], domains[column], { kind: "sites", links });
    return gatherPair(context, relation, builder.table("rateFactor", { relation }, recipe), draws[column], 0);
  };
  const values = correlations.map(({ value }) => value);
  return domains.map((_, row) =>
    complex.add(
      ...domains
        .slice(0, row + 1)
        .map((_, column) =>
          context.coefficients.components([plusOne, ...values], (part) => product(row, column, part)),
        ),
    ),
  );
}

/** Whether the kick is proportional to its variable, as that of dephasing is. It is then solved as an exponential. */
const scales = ({ rate }: Jump, { scope, variable, direct, conjugate }: JumpKick): boolean =>
  rate !== null && isOnce(scope) && [...direct, ...conjugate].every(({ factors }) => powerOf(factors, variable) > 0);

/** dx = x (p dZ + q conj(dZ)) / √2 is solved by x exp((p ΔZ + q conj(ΔZ)) / √2 − p q rate dt/2). */
function changeOf(context: Context, jump: Jump, kick: JumpKick, noise: Pair, at: Evaluation): Change {
  const { builder, graph, complex } = context;
  const isScaling = scales(jump, kick);
  const over = (polynomial: Polynomial): Polynomial =>
    isScaling ? polynomial.map((term) => ({ ...term, factors: dividedBy(term.factors, kick.variable) })) : polynomial;
  const [p, q] = [kick.direct, kick.conjugate].map((polynomial) =>
    evaluate(context, over(polynomial), { ...at, dimension: "number" }),
  );
  const change = complex.multiply(p, noise, complex.multiply(q, complex.conjugate(noise)));
  if (!isScaling || jump.rate === null) return { exponent: complex.zero, shift: change };
  const root = rateRoot(context, jump.free, jump.rate);
  // The rate may be written inside the operator. Only with its root are p and q in the kernels' units.
  const square = complex.multiply(complex.times(p, root), complex.times(q, root));
  const ito = complex.times(square, graph.scale(builder.dt, -0.5));
  return { exponent: complex.add(change, ito), shift: complex.zero };
}

/** A jump's noise on the rows of a sum inside its operator. */
function spread(context: Context, noise: Pair, free: Scope, scope: Scope): Pair {
  if (isOnce(scope)) return noise;
  const { builder } = context;
  const buffer = builder.keep("noise", "The noise of a jump operator", builder.domain(free), flatten([noise]));
  if (isOnce(free)) return builder.loadPair(buffer, 0);
  const recipe = { kind: "owners", links: [{ free, scope, value: plusOne }] } as const;
  const relation = builder.relation(builder.domain(joinScopes(free, scope)), builder.domain(free), recipe);
  return gatherPair(context, relation, null, buffer, 0);
}

function sourcesOf(context: WignerContext, jump: Jump, number: number, noise: Pair): NoiseSource[] {
  return groupBy(jump.kicks, ({ scope }) => keyOf(scope)).map((own) => {
    const [free, here] = [joinScopes(jump.free, own[0].scope), spread(context, noise, jump.free, own[0].scope)];
    const kicks = context.renamings.flatMap(({ variable, polynomial }) =>
      own.map((kick) => ({
        scope: kick.scope,
        variable: variable(kick.variable),
        direct: polynomial(kick.direct),
        conjugate: polynomial(kick.conjugate),
      })),
    );
    const step: NoiseSource["step"] = (at) => {
      const changes = kicks.map((kick) => changeOf(context, jump, kick, here, { ...at, free }));
      const outputs = changes.map(({ exponent, shift }, k): [string, Pair] =>
        scales(jump, kicks[k]) ? [`exponent${k + 1}`, exponent] : [`shift${k + 1}`, shift],
      );
      const meaning =
        "Over one step each of these variables x becomes x exp(exponent) + shift; eta stands for dW / sqrt(2).";
      const comment = `${printJump({ ...jump, kicks }, number)}\n${meaning}`;
      const formula = { name: `noise${number}`, comment, inputs: named([["eta", here]]), outputs: named(outputs) };
      return { changes, logWeight: context.complex.zero, formula };
    };
    return { free, kicks: kicks.map((kick) => ({ variable: kick.variable, scales: scales(jump, kick) })), step };
  });
}

export function jumpSources(context: WignerContext, equations: WignerEquations): NoiseSource[] {
  const correlated = correlatedNoises(context, equations);
  return equations.jumps.flatMap((jump, number) => {
    const noise = jump.rate === null ? correlated[number] : draw(context, rateRoot(context, jump.free, jump.rate));
    return sourcesOf(context, jump, number, noise);
  });
}

/** The step has weak order 2 if each noise is additive, or turns or stretches its variable by a fixed amount. */
export function weakOrderOf({ jumps }: WignerEquations): 1 | 2 {
  const isSimple = (jump: Jump, kick: JumpKick): boolean => {
    const terms = [...kick.direct, ...kick.conjugate];
    return isConstant(terms) || (scales(jump, kick) && terms.every(({ factors }) => degreeOf(factors) === 1));
  };
  return jumps.every((jump) => jump.kicks.every((kick) => isSimple(jump, kick))) ? 2 : 1;
}
