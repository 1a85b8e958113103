/** The truncated Wigner equations with numbers for parameters and time, and one for each single site. */
import { compileScalar, compileSite, type Row } from "../../core/evaluate.ts";
import { groupBy } from "../../core/group.ts";
import { joinScopes, ONCE, type Scalar, type Scope } from "../../core/scalar.ts";
import { compareKeys } from "../algebra/coefficient.ts";
import { collectNumeric, indexNamesOf } from "../expand.ts";
import { type Instantiation, scalarOf } from "../numeric.ts";
import type { Correlation, Derivative, Jump, WignerEquations } from "./equations.ts";

const numberOn = ({ environment, time }: Instantiation, value: Scalar, scope: Scope, row: Row): Scalar =>
  scalarOf(compileScalar(value, environment, indexNamesOf(scope))(row, time));

function rowsOfJump({ free, rate, kicks }: Jump, numbers: Instantiation): Jump[] {
  const placed = kicks.flatMap(({ scope, variable, direct, conjugate }) => {
    const whole = joinScopes(free, scope);
    const place = numbers.variable(variable, whole);
    const values = [direct, conjugate].map((polynomial) => numbers.expand(polynomial, whole));
    return numbers.rows(whole).map((row) => {
      const [direct, conjugate] = values.map((value) => numbers.polynomial(value(row)));
      const owner = free.indices.map((_, k) => row[k]).join();
      return { owner, kick: { scope: ONCE, variable: place(row), direct, conjugate } };
    });
  });
  return numbers.rows(free).map((row) => ({
    free: ONCE,
    rate: rate && numberOn(numbers, rate, free, row),
    kicks: placed.filter(({ owner }) => owner === Array.from(row).join()).map(({ kick }) => kick),
  }));
}

/** Each set of variables comes once. */
function rowsOfDerivatives(derivatives: readonly Derivative[], numbers: Instantiation): Derivative[] {
  const parts = derivatives.flatMap(({ scope, variables, value }) => {
    const [places, terms] = [
      variables.map((variable) => numbers.variable(variable, scope)),
      numbers.expand(value, scope),
    ];
    return numbers.rows(scope).map((row) => ({
      variables: places.map((place) => place(row)).sort((a, b) => compareKeys(JSON.stringify(a), JSON.stringify(b))),
      terms: terms(row),
    }));
  });
  return groupBy(parts, ({ variables }) => JSON.stringify(variables))
    .map((like) => ({
      scope: ONCE,
      variables: like[0].variables,
      value: numbers.polynomial(collectNumeric(like.flatMap(({ terms }) => terms))),
    }))
    .filter(({ value }) => value.length > 0);
}

export function instantiateWigner(equations: WignerEquations, numbers: Instantiation): WignerEquations {
  const jumps = equations.jumps.map((jump) => rowsOfJump(jump, numbers));
  const correlations = equations.correlations.flatMap(({ scope, row, column, value }) =>
    numbers.rows(scope).map((sites) => {
      const noiseOf = ({ jump, site }: Correlation["row"]) => {
        const offset = site ? compileSite(site, numbers.environment, indexNamesOf(scope))(sites) : 0;
        return { jump: jumps.slice(0, jump).flat().length + offset, site: null };
      };
      return { scope: ONCE, row: noiseOf(row), column: noiseOf(column), value: numberOn(numbers, value, scope, sites) };
    }),
  );
  const { drift, diffusion } = numbers.phaseSpace({ ...equations, noise: [] });
  return {
    drift,
    diffusion,
    jumps: jumps.flat(),
    correlations,
    dropped: rowsOfDerivatives(equations.dropped, numbers),
  };
}
