import { abs, type Complex, complex, exp, scale } from "./complex.ts";
import type { Description } from "./description.ts";
import { enumerate } from "./enumerate.ts";
import type { Environment } from "./environment.ts";
import { compileScalar, latticeOf, siteLabel } from "./evaluate.ts";
import type { Series } from "./result.ts";

export interface ObservableSeries {
  readonly name: string;
  readonly site: Series["site"];
  /**
   * Its natural size at a time, such as 1e-43 for p² in SI units. What is far below that is rounding. The expectations
   * have the sizes of their coefficients, unless others are given.
   */
  unitAt(time: number, sizeOf?: (id: number, row: number) => number): number;
  /** `row` counts the rows of the expectation's free scope. */
  evaluate(time: number, expectations: (id: number, row: number) => Complex): Complex;
}

/** About 1 in size, and different for each expectation and row, so that no difference of two vanishes. */
const generic = (id: number, row: number): Complex =>
  exp(complex(0.3 * Math.sin(1 + 2 * id + 5 * row), 0.7 + 0.4 * Math.sin(3 * id + 7 * row)));

export function expandObservables(description: Description, environment: Environment): ObservableSeries[] {
  const rowNumbers = description.expectations.map(({ free }) => {
    const rows = enumerate(free, environment);
    return new Map(Array.from({ length: rows.count }, (_, number) => [rows.row(number).join(), number]));
  });
  return description.observables.flatMap(({ name, free, value }) => {
    const compiled = compileScalar(
      value,
      environment,
      free.indices.map((index) => index.name),
    );
    const rows = enumerate(free, environment);
    const siteOf = (site: number): Series["site"] => {
      const [{ name: index, lattice }] = free.indices;
      const hasModes = description.modes.some((mode) => mode.lattice === lattice);
      return { family: name, position: latticeOf(environment, lattice).coordinates(site), ...(!hasModes && { index }) };
    };
    return Array.from({ length: rows.count }, (_, number): ObservableSeries => {
      const row = rows.row(number);
      const evaluate: ObservableSeries["evaluate"] = (time, expectations) =>
        compiled(row, time, (id, indices) =>
          expectations(id, indices.length === 0 ? 0 : (rowNumbers[id].get(indices.join()) as number)),
        );
      const unitAt: ObservableSeries["unitAt"] = (time, sizeOf = (id) => description.expectations[id].size ?? 1) => {
        const size = abs(evaluate(time, (id, row) => scale(generic(id, row), sizeOf(id, row))));
        return size > 0 && size < Infinity ? size : 1;
      };
      return {
        name:
          row.length === 0
            ? name
            : `${name}[${free.indices.map(({ lattice }, k) => siteLabel(environment, lattice, row[k])).join()}]`,
        site: row.length === 1 ? siteOf(row[0]) : undefined,
        unitAt,
        evaluate,
      };
    });
  });
}

/** What a result says of a series beside its values. */
export function labelsOf({ site, unitAt }: ObservableSeries, times: readonly number[]): Pick<Series, "site" | "unit"> {
  const unit = 10 ** Math.round(Math.log10(unitAt(times[times.length - 1])));
  return { ...(site && { site }), ...((unit < 1e-3 || unit > 1e3) && { unit: Number(unit.toPrecision(1)) }) };
}
