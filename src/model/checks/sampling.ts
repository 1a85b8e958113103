import type { Complex } from "../../core/complex.ts";
import { compileScalar } from "../../core/evaluate.ts";
import type { Scalar } from "../../core/scalar.ts";
import { type Coefficient, jumpTimes } from "../../core/times.ts";
import type { Span } from "../../diagnostics/span.ts";
import { describePoint, located, type Numbers } from "../numbers.ts";
import { contains, indexNames, indicesIn, narrow, nodesOf, restrict } from "../trees.ts";

/** Evaluations that one check may spend on a coefficient before it tries fewer times. */
const EVALUATIONS = 500_000;
const MOST_TIMES = 256;
const FEWEST_TIMES = 8;
const GOLDEN = (Math.sqrt(5) - 1) / 2;

/** Finding the jumps of such a coefficient takes a search on each site, which is too slow on a large lattice. */
const switchesBySite = (value: Scalar): boolean =>
  nodesOf(value).some((node) => node.kind === "call" && contains(node, "time") && contains(node, "index"));

/**
 * Times at which to check some coefficients: the two ends, a spread that no period lines up with, and the middle of
 * every stretch between jumps, which a short pulse cannot slip through. `cost` is the work at each time.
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
  const edges = [0, ...located(span, () => jumpTimes(searched, environment, horizon)).slice(0, length), horizon];
  const middles = edges.length > 2 ? edges.slice(1).map((edge, n) => (edges[n] + edge) / 2) : [];
  return [...spread, ...middles, horizon].sort((a, b) => a - b);
}

type Test = (value: Complex) => boolean;

/** The first value of a coefficient that passes the test, with the sites and time at which it does. */
export function findValue({ scope, value }: Coefficient, span: Span, numbers: Numbers, test: Test) {
  // Its own indices alone give at least the same values in far fewer rows, which settles nearly every search.
  const found = search({ scope: restrict(scope, indicesIn(value)), value }, span, numbers, test);
  return found && search({ scope: narrow(scope, value), value }, span, numbers, test);
}

function search(
  { scope, value }: Coefficient,
  span: Span,
  numbers: Numbers,
  test: Test,
): { readonly value: Complex; readonly where: string } | undefined {
  const rows = numbers.rows(scope, span);
  const times = sampleTimes([{ scope, value }], rows.count, span, numbers);
  return located(span, () => {
    const at = compileScalar(value, numbers.environment, indexNames(scope));
    for (const time of times) {
      for (let n = 0; n < rows.count; n++) {
        const found = at(rows.row(n), time);
        if (test(found))
          return { value: found, where: describePoint(scope, rows.row(n), times.length > 1 ? time : undefined) };
      }
    }
    return undefined;
  });
}
