import { isFiniteNumber } from "../../core/complex.ts";
import { compileScalar, compileSite, siteLabel } from "../../core/evaluate.ts";
import type { Site } from "../../core/scalar.ts";
import { Refusal } from "../../diagnostics/diagnostic.ts";
import type { Span } from "../../diagnostics/span.ts";
import type { Context } from "../context.ts";
import { describePoint, formatNumber, located, notFinite } from "../numbers.ts";
import { indexNames, narrow } from "../trees.ts";

/** A site must be on its lattice for every value of the indices around it. */
export function checkSite(site: Site, span: Span, { scope, names: { numbers } }: Context): void {
  const { position, lattice } = site;
  const own = position.kind === "index" && scope.indices.some((i) => i.name === position.name && i.lattice === lattice);
  if (own) return;
  const relevant = narrow(scope, position);
  const rows = numbers.rows(relevant, span);
  const names = indexNames(relevant);
  const valueAt = located(span, () => compileScalar(position, numbers.environment, names));
  const siteAt = located(span, () => compileSite(site, numbers.environment, names));
  for (let n = 0; n < rows.count; n++) {
    const row = rows.row(n);
    if (siteAt(row) >= 0) continue;
    const value = valueAt(row, 0);
    const whole = value.im === 0 && Number.isInteger(value.re);
    if (numbers.rows(scope, span).count === 0) return;
    const where = describePoint(numbers, relevant, row);
    if (!isFiniteNumber(value)) throw notFinite(span, where);
    if (!whole) throw new Refusal(span, `a site is a whole number, but this is ${formatNumber(value)}${where}`);
    const { shape, first } = numbers.lattices.find(({ name }) => name === lattice) ?? {};
    const label = (at: number): number => siteLabel(numbers.environment, lattice, at);
    if (first) {
      const ends = `${label(0)}..${label(numbers.siteCount(lattice) - 1)}`;
      throw new Refusal(
        span,
        `site ${label(value.re)} is not in the range ${ends}${where && ` (${where.trim()})`}`,
        where ? "add an `if` clause" : undefined,
      );
    }
    const range = `its sites are 0 to ${numbers.siteCount(lattice) - 1}`;
    const remedy = `sum over \`bonds(${lattice})\`, add an \`if\` clause${shape === "chain" ? ", or make the chain `periodic`" : ""}`;
    const message = `site ${value.re} is not on ${shape === "chain" ? "the open chain" : "the lattice"} \`${lattice}\`${where && ` (${where.trim()})`}`;
    throw new Refusal(span, message, where ? `${range}; ${remedy}` : range);
  }
}
