/** The picture of one mode's state: functions of z = x + iy on a grid, where a coherent state α peaks at z = α. */
import type { Description } from "./description.ts";
import { bindDefinitions } from "./environment.ts";
import { UsageError } from "./errors.ts";
import { latticeOf, siteLabel } from "./evaluate.ts";

/** As [y][x]. */
export type Rows = readonly (readonly number[])[];

export interface Surface {
  readonly value: Rows;
  readonly error: Rows;
  /** The step's part of the error, where it was estimated. */
  readonly stepErr?: Rows;
  /** Of truncated Wigner; `error` does not include it. */
  readonly truncErr?: Rows;
}

/** Each axis holds the multiples of one power of two, so any two grids share the points of the coarser. */
export interface Grid {
  readonly x: readonly number[];
  readonly y: readonly number[];
}

export interface PhaseSpaceMap extends Grid {
  readonly husimi: Surface;
  /** Only from `exact`. */
  readonly wigner?: Surface;
  /** Only from `run`: how many trajectories the map is made of, and the Pareto k̂ of its estimator. */
  readonly trajectories?: number;
  readonly paretoK?: number | null;
  /** Why the map should not be believed; empty if it can be. */
  readonly reasons: readonly string[];
}

export interface ModeSite {
  /** Such as `b` or `a[3]`. */
  readonly name: string;
  /** Its place among the model's modes, and on its lattice. */
  readonly mode: number;
  readonly site: number;
}

const MOST_MAPS = 16;

function locate(description: Description, text: string): ModeSite {
  const { modes } = description;
  const [, name, index] = /^\s*([^\s[]+)\s*(?:\[\s*(-?\d+)\s*\])?\s*$/.exec(text) ?? [];
  const mode = modes.findIndex((each) => each.name === name);
  const refusal = (why: string) => new UsageError(`--phase-space ${text}: ${why}`);
  if (mode < 0) {
    const names = modes.map((each) => (each.lattice === null ? each.name : `${each.name}[SITE]`));
    throw refusal(`there is no such mode; the model has ${names.join(", ")}.`);
  }
  const { lattice } = modes[mode];
  if (lattice === null) {
    if (index !== undefined) throw refusal(`${name} is a single mode, and takes no site.`);
    return { name, mode, site: 0 };
  }
  const environment = bindDefinitions(description);
  const [first, count] = [siteLabel(environment, lattice, 0), latticeOf(environment, lattice).siteCount];
  const site = Number(index) - first;
  if (!(site >= 0 && site < count))
    throw refusal(`name one site, from ${name}[${first}] to ${name}[${first + count - 1}].`);
  return { name: `${name}[${site + first}]`, mode, site };
}

export function locateModes(description: Description, asked: string | readonly string[] = []): ModeSite[] {
  const found = [asked].flat().map((text) => locate(description, text));
  const distinct = [...new Map(found.map((each) => [each.name, each])).values()];
  if (distinct.length > MOST_MAPS) throw new UsageError(`--phase-space takes at most ${MOST_MAPS} modes.`);
  return distinct;
}

export const UNRELIABLE_TIME = "it is taken at a time that is not reliable";

export const mapReason = (name: string, why: string): string =>
  `The phase-space map of ${name} cannot be trusted: ${why}.`;
