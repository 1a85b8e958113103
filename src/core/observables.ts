import type { Complex } from "./complex.ts";
import type { Description } from "./description.ts";
import { enumerate } from "./enumerate.ts";
import type { Environment } from "./environment.ts";
import { compileScalar, latticeOf } from "./evaluate.ts";

export interface ObservableSeries {
  readonly name: string;
  readonly site: { readonly family: string; readonly position: readonly number[] } | undefined;
  /** `row` counts the rows of the expectation's free scope. */
  evaluate(time: number, expectations: (id: number, row: number) => Complex): Complex;
}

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
    return Array.from({ length: rows.count }, (_, number): ObservableSeries => {
      const row = rows.row(number);
      return {
        name: row.length === 0 ? name : `${name}[${row.join()}]`,
        site:
          row.length === 1
            ? { family: name, position: latticeOf(environment, free.indices[0].lattice).coordinates(row[0]) }
            : undefined,
        evaluate: (time, expectations) =>
          compiled(row, time, (id, indices) =>
            expectations(id, indices.length === 0 ? 0 : (rowNumbers[id].get(indices.join()) as number)),
          ),
      };
    });
  });
}
