import type { Basis } from "./basis.ts";
import type { Frame } from "./frame.ts";
import type { Accuracy } from "./integrator.ts";
import type { Lindbladian } from "./lindbladian.ts";
import type { Readings } from "./measure.ts";
import type { ReducedState } from "./reduced-state.ts";

/** For each cutoff, until some time. */
export interface EdgeUse {
  /** The largest population that its edge had. */
  readonly crowding: readonly number[];
  /** The expected number of jumps from its edge, which is about the most population that can have left through it. */
  readonly visits: readonly number[];
}

/** One solution, in one frame and on one basis. */
export interface Solution extends Readings, EdgeUse {
  readonly frame: Frame;
  readonly basis: Basis;
  /** For each output time reached. */
  readonly edgeUse: readonly EdgeUse[];
  /** Of the mapped modes, if the last time was reached. */
  readonly states: readonly ReducedState[];
  /** When an edge became so crowded that the solution was given up. */
  readonly abandonedAt: number | null;
}

export interface Request {
  readonly accuracy: Accuracy;
  /** How many of the output times to reach. */
  readonly outputs: number;
  /** It is given up once an edge holds more of the population. */
  readonly mostCrowding: number;
}

/** A way to solve on one basis: in time, or for the steady state. */
export interface Method {
  /** Yields the fraction done. */
  solve(lindbladian: Lindbladian, request: Request): Generator<number, Solution>;
  /** About how often a solution evaluates the equation. */
  readonly evaluations: number;
  /** Whether displaced modes follow their fields. */
  readonly isMoving: boolean;
  /** Of the first solution. */
  readonly floor: number;
  /** How many visits to an edge a converged solution may have had. */
  mostVisits(solution: Solution): number;
}
