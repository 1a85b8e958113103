import type { Part, RelationRecipe } from "../../core/recipe.ts";
import type { RelationData } from "../backends/engine.ts";
import type { FactorisedMatrix, Links } from "./factorised-matrix.ts";
import type { CoefficientRows } from "./rows.ts";

/** A relation, and for each entry the term and the row of that term that it came from. */
export interface BuiltRelation extends RelationData {
  readonly parts: readonly CoefficientRows[];
  readonly entryParts: Int32Array;
  readonly entryRows: Int32Array;
}

function endsOf(recipe: Exclude<RelationRecipe, { kind: "factor" }>, link: number, rows: CoefficientRows): Links {
  switch (recipe.kind) {
    case "sites":
      return { targets: rows.elements, sources: rows.sites(recipe.links[link].site) };
    case "ends":
      return { targets: rows.sites(recipe.links[0].site), sources: rows.elements };
    case "rows":
      return { targets: rows.elements, sources: rows.elements.map((_, row) => row) };
    case "owners":
      return { targets: rows.elements.map((_, row) => row), sources: rows.elements };
  }
}

export function buildRelation(
  recipe: RelationRecipe,
  targetCount: number,
  rowsOf: (part: Part) => CoefficientRows,
  matrices: readonly FactorisedMatrix[],
): BuiltRelation {
  const parts = recipe.kind === "factor" ? [] : recipe.links.map(rowsOf);
  const ends =
    recipe.kind === "factor"
      ? [matrices[recipe.factorisation].links(recipe)]
      : parts.map((rows, link) => endsOf(recipe, link, rows));
  const forEachEntry = (visit: (target: number, source: number, link: number, row: number) => void): void => {
    for (const [link, { targets, sources }] of ends.entries()) {
      for (let row = 0; row < targets.length; row++) {
        if (targets[row] >= 0 && sources[row] >= 0) visit(targets[row], sources[row], link, row);
      }
    }
  };
  const starts = new Int32Array(targetCount + 1);
  forEachEntry((target) => starts[target + 1]++);
  for (let target = 0; target < targetCount; target++) starts[target + 1] += starts[target];
  const [sources, entryParts, entryRows] = [0, 1, 2].map(() => new Int32Array(starts[targetCount]));
  const next = starts.slice();
  forEachEntry((target, source, link, row) => {
    const entry = next[target]++;
    sources[entry] = source;
    entryParts[entry] = link;
    entryRows[entry] = row;
  });
  return { starts, sources, parts, entryParts, entryRows };
}
