import type { TableRecipe } from "../../core/recipe.ts";

/** What takes a table from the model's units to the kernels'. */
export function factorFor(table: TableRecipe, timeUnit: number, expectationUnits: readonly number[]): number {
  switch (table.kind) {
    case "sum":
    case "entries": {
      const { dimension } = table;
      if (typeof dimension === "object") return 1 / expectationUnits[dimension.expectation];
      return dimension === "rate" ? timeUnit : 1;
    }
    case "root":
    case "rateRoot":
    case "rateFactor":
      return Math.sqrt(timeUnit);
    case "modeConstant":
      return table.name === "push" ? timeUnit : 1;
    case "constant":
      if (table.name === "target") return 1 / timeUnit;
      return table.name === "rate" || table.name === "clock" ? timeUnit : 1;
    case "relativeEntries":
    case "diagonal":
    case "degree":
    case "propagator":
    case "initial":
    case "crossing":
    case "balance":
    case "given":
      return 1;
  }
}
