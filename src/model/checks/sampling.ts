import type { Complex } from "../../core/complex.ts";
import { ascending, evenSelection, stretchesBetween } from "../../core/curve.ts";
import { compileScalar } from "../../core/evaluate.ts";
import type { Scalar } from "../../core/scalar.ts";
import { type Coefficient, cellEdges, jumpTimes, peakTimes } from "../../core/times.ts";
import type { Span } from "../../diagnostics/span.ts";
import { describePoint, located, type Numbers } from "../numbers.ts";
import { contains, indexNames, indicesIn, narrow, nodesOf, restrict } from "../trees.ts";

/** Evaluations that one check may spend on a coefficient before it tries fewer times. */
const EVALUATIONS = 500_000;
const MOST_TIMES = 256;
const FEWEST_TIMES = 8;
const GOLDEN = (Math.sqrt(5) - 1) / 2;

/** Finding the features of such a coefficient takes a search on each site, which is too slow on a large lattice. */
const switchesBySite = (value: Scalar): boolean =>
  nodesOf(value).some(
    (node) =>
      ["call", "binary", "interpolation"].includes(node.kind) && contains(node, "time") && contains(node, "index"),
  );

/**
 * Times at which to check some coefficients: the two ends, a spread that no period lines up with, and times
 * between jumps, on pulses however narrow, and at peaks. `cost` is the work at each time.
 */
export function sampleTimes(
  coefficients: readonly Coefficient[],
  cost: number,
  span: Span,
  numbers: Numbers,
): number[] {
  const varying = coefficients.filter(({ value }) => contains(value, "time"));
  if (varying.length === 0) return [0];
  const { horizon, environment } = numbers;
  const length = Math.max(FEWEST_TIMES, Math.min(MOST_TIMES, Math.floor(EVALUATIONS / cost)));
  const spread = Array.from({ length }, (_, n) => ((n * GOLDEN) % 1) * horizon);
  const searched = cost <= length ? varying : varying.filter(({ value }) => !switchesBySite(value));
  const features = searched.flatMap((coefficient) => {
    const [jumps, edges, peaks] = [jumpTimes, cellEdges, peakTimes].map((find) =>
      located(span, () => find([coefficient], environment, horizon)),
    );
    const cells = stretchesBetween(ascending([0, ...jumps, ...edges, horizon]));
    // Not the middle, nor quite the peak: that is where sin(x)/x is 0/0.
    const inside = cells.map(({ start, end }) => start + GOLDEN * (end - start));
    return [inside, peaks.map((time) => time * (1 - 1e-13))].flatMap((times) => evenSelection(times, length));
  });
  return ascending([...spread, ...evenSelection(ascending(features), 4 * length), horizon]);
}

type Test = (value: Complex) => boolean;

/** The first value of a coefficient that passes the test, with its sites and time. `suspects` are more times to try. */
export function findValue(
  { scope, value }: Coefficient,
  span: Span,
  numbers: Numbers,
  test: Test,
  suspects: readonly number[] = [],
) {
  // Its own indices alone give at least the same values in far fewer rows, which settles nearly every search.
  const found = search({ scope: restrict(scope, indicesIn(value)), value }, span, numbers, test, suspects);
  return found && search({ scope: narrow(scope, value), value }, span, numbers, test, suspects);
}

function search(
  { scope, value }: Coefficient,
  span: Span,
  numbers: Numbers,
  test: Test,
  suspects: readonly number[],
): { readonly value: Complex; readonly where: string } | undefined {
  const rows = numbers.rows(scope, span);
  const times = ascending([...sampleTimes([{ scope, value }], rows.count, span, numbers), ...suspects]);
  return located(span, () => {
    const at = compileScalar(value, numbers.environment, indexNames(scope));
    for (const time of times) {
      for (let n = 0; n < rows.count; n++) {
        const found = at(rows.row(n), time);
        if (test(found))
          return {
            value: found,
            where: describePoint(numbers, scope, rows.row(n), times.length > 1 ? time : undefined),
          };
      }
    }
    return undefined;
  });
}
